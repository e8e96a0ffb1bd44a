#pragma once

#include <span>

#include "dka/store/history.hpp"

namespace dka::store {

// One address of a person, on a list of members or of blocks.
struct Member {
    std::string id;
    // It is empty once it has been erased. The rest are hashes, and the domain.
    std::string address;
    std::string domain;
    // It is the same for all the addresses of one person.
    std::string person;
    // It stands for the person's stable id, as "KIND:HASH", and is empty if the list had none.
    std::string holder;

    bool operator==(const Member&) const = default;
};

// Ids of different kinds say nothing about each other.
bool is_another_holder(std::string_view one, std::string_view other);

// An address that is on no list is admitted in a domain that has none.
enum class Admission { admitted, not_a_member, blocked };

// Who may have keys. A tag never counts here. It leaves the keys themselves to its caller.
class Members : public Table {
public:
    enum class List { members, blocks };

    // Without `history`, it is only for reading.
    Members(Connection& connection, const Sealer& sealer, History* history = nullptr)
        : Table(connection, sealer), history_(history) {}

    std::string id_of(const Address& address) const;
    // It gives the start of an id, which is the same for all the spellings that are one member.
    static std::string key_in(std::string_view id, LetterCase letter_case);

    bool has_list(const Domain& domain) const;
    Admission admission_of(const Address& address, LetterCase letter_case) const;
    std::vector<Admission> admissions_of(std::span<const Address* const> addresses, LetterCase letter_case) const;
    bool is_blocked(const Member& member, LetterCase letter_case) const;
    // These two pass over rows that fail their seal, and the second returns their ids.
    std::optional<Member> find(List list, const Address& address, LetterCase letter_case) const;
    Fields for_each(List list, const std::function<void(Member)>& visit) const;
    // It gives those of a domain's members.
    Fields ids_in(std::string_view domain) const;

    // Each of these enters its change in the history. Whoever comes onto a list that is in force, leaves it or is
    // blocked loses their tokens, so that none passes from one holder of an address to the next.
    void admit(std::span<const Member> members);
    // These are on the list already, and keep their tokens.
    void update(std::span<const Member> members);
    // These two take every row of the same member.
    void remove(const Member& member, LetterCase letter_case);
    void unblock(const Member& member, LetterCase letter_case);
    void block(const Member& member);
    // From then on, only those on its list are admitted.
    void enforce_list(const Domain& domain, std::vector<std::pair<std::string, std::string>> details);
    void open(const Domain& domain);

    // It is for rows that are of no effect: forged ones, and those of a domain that has been opened.
    void discard(const Fields& ids);
    // It takes the address out of the rows of one mailbox, or else of a domain, and returns how many had one.
    std::size_t erase_addresses(std::string_view history_id, std::string_view domain);
    // This is for a replay.
    void change_again(const Event& event);

private:
    // It gives each row with its member, or with nothing if it is forged.
    using Visitor = std::function<void(std::string_view id, std::optional<Member>)>;
    void visit_all(List list, const Visitor& visit) const;
    void visit_keys(List list, const Fields& keys, const Visitor& visit) const;

    void put(List list, std::span<const Member> members);
    void list(std::span<const Member> members, bool takes_tokens);
    void take_tokens_of(std::span<const Member> members);
    // It makes the change, and enters it in the history.
    void change(Event event);

    History* history_;
};

}  // namespace dka::store

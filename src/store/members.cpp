#include <map>
#include <set>

#include "dka/store/notes.hpp"
#include "member_rows.hpp"

namespace dka::store {
namespace {

std::optional<Member> member_in(const Row& row, Members::List list, const Sealer& sealer) {
    const auto plain = sealer.decrypt(row.bytes(1), context_of(table_of(list), row.bytes(0)));
    return plain ? std::optional(unpacked_member(row.bytes(0), *plain)) : std::nullopt;
}

}  // namespace

bool is_another_holder(std::string_view one, std::string_view other) {
    return one != other && one.substr(0, one.find(':')) == other.substr(0, other.find(':'));
}

std::string Members::id_of(const Address& address) const {
    return sealer_.member_id(address);
}

std::string Members::key_in(std::string_view id, LetterCase letter_case) {
    return std::string(letter_case == LetterCase::ignored ? id.substr(0, id.size() / 2) : id);
}

bool Members::has_list(const Domain& domain) const {
    return Notes(connection_, sealer_).find(note_of_list(domain.str())).has_value();
}

Admission Members::admission_of(const Address& address, LetterCase letter_case) const {
    return admissions_of(std::array{&address}, letter_case).front();
}

std::vector<Admission> Members::admissions_of(std::span<const Address* const> addresses, LetterCase letter_case) const {
    // An import of millions into a store without lists or blocks has nothing to look up.
    const bool has_blocks = connection_.first("SELECT 1 FROM blocks LIMIT 1").has_value();
    std::map<Domain, bool> has_lists;
    Fields keys;
    Fields keys_under_lists;
    for (const Address* address : addresses) {
        const auto [place, is_new] = has_lists.try_emplace(address->domain());
        place->second = is_new ? has_list(address->domain()) : place->second;
        keys.push_back(has_blocks || place->second ? key_in(id_of(*address), letter_case) : "");
        if (place->second) {
            keys_under_lists.push_back(keys.back());
        }
    }
    // A row that fails its seal admits nobody, and still blocks.
    std::set<std::string> listed;
    std::set<std::string> blocked;
    visit_keys(List::members, keys_under_lists, [&](std::string_view id, const std::optional<Member>& member) {
        if (member) {
            listed.insert(key_in(id, letter_case));
        }
    });
    visit_keys(List::blocks, has_blocks ? keys : Fields(),
               [&](std::string_view id, const auto&) { blocked.insert(key_in(id, letter_case)); });
    std::vector<Admission> admissions;
    for (std::size_t index = 0; index < keys.size(); ++index) {
        const bool is_left_out = has_lists.at(addresses[index]->domain()) && !listed.contains(keys[index]);
        admissions.push_back(blocked.contains(keys[index]) ? Admission::blocked
                             : is_left_out                 ? Admission::not_a_member
                                                           : Admission::admitted);
    }
    return admissions;
}

bool Members::is_blocked(const Member& member, LetterCase letter_case) const {
    bool has_row = false;
    visit_keys(List::blocks, {key_in(member.id, letter_case)}, [&](std::string_view, const auto&) { has_row = true; });
    return has_row;
}

std::optional<Member> Members::find(List list, const Address& address, LetterCase letter_case) const {
    std::optional<Member> found;
    visit_keys(list, {key_in(id_of(address), letter_case)}, [&](std::string_view, std::optional<Member> member) {
        if (member) {
            found = std::move(member);
        }
    });
    return found;
}

Fields Members::for_each(List list, const std::function<void(Member)>& visit) const {
    Fields forged;
    visit_all(list, [&](std::string_view id, std::optional<Member> member) {
        if (member) {
            visit(std::move(*member));
        } else {
            forged.emplace_back(id);
        }
    });
    return forged;
}

Fields Members::ids_in(std::string_view domain) const {
    Fields ids;
    for_each(List::members, [&](Member member) {
        if (member.domain == domain) {
            ids.push_back(std::move(member.id));
        }
    });
    return ids;
}

void Members::visit_all(List list, const Visitor& visit) const {
    connection_.for_each_row(table_of(list), {"id", "sealed"}, Blob{},
                             [&](const Row& row) { visit(row.bytes(0), member_in(row, list, sealer_)); });
}

void Members::visit_keys(List list, const Fields& keys, const Visitor& visit) const {
    if (keys.empty()) {
        return;
    }
    std::vector<Fields> ranges(2);
    for (const std::string& key : keys) {
        auto [lowest, highest] = Sealer::record_ids_of(key);
        ranges[0].push_back(std::move(lowest));
        ranges[1].push_back(std::move(highest));
    }
    for (const Row& row : connection_.select_each(
             fmt::format("SELECT id, sealed FROM {} WHERE id BETWEEN $1 AND $2", table_of(list)), ranges)) {
        visit(row.bytes(0), member_in(row, list, sealer_));
    }
}

}  // namespace dka::store

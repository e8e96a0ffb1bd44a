#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/quota.hpp"
#include "dka/formats/protocol/address.hpp"
#include "dka/store/table.hpp"

namespace dka::store {

// The order of delivery. Anyone can cause the last three, so a flood of them must not hold up the first two. The last
// is for a client that has caused many letters already.
enum class Priority { token_holder = 0, signed_sender = 1, anyone = 2, postmaster = 3, heavy_client = 4 };

struct OutgoingMail {
    // The id of the mail that caused it, so that one id follows both through the log.
    std::string id;
    Address recipient;
    // The whole message, not yet signed.
    std::string message;
    Priority priority = Priority::anyone;
    Time created_at;
    Time expires_at;
};

struct QueuedMail {
    OutgoingMail mail;
    std::int64_t attempts = 0;
    Time due_at;
    std::string last_error;
};

// Which due mail a node has room for.
struct Wanted {
    Priority priority = Priority::anyone;
    std::size_t limit = 0;
    // It has its hands full with mail for these.
    std::vector<Domain> except;
};

struct QueueSummary {
    std::size_t mails = 0;
    std::optional<Time> oldest;
};

// Outgoing mail, encrypted together with its recipient. A node takes a lease on what it delivers, and the mail falls
// due again if the lease runs out.
class Queue : public Table {
public:
    using Table::Table;

    // With a client, the mail counts against its share.
    void add(const OutgoingMail& mail, const ClientId* client = nullptr);

    // Whether `claim` would find something.
    bool has_due(const Wanted& wanted, Time now) const;
    // Longest due first. Drops, and logs, any row that fails to decrypt.
    std::vector<QueuedMail> claim(std::string_view node, const Wanted& wanted, Time now, Time lease_end);
    void renew(std::string_view node, std::string_view id, Time lease_end);
    // Makes due again what a node held when it last stopped.
    void release_all(std::string_view node, Time now);
    void postpone(std::string_view id, Time due_at, std::string_view error);
    bool erase(std::string_view id);
    bool has(std::string_view id) const;

    // In order of id, starting after `id`.
    std::vector<QueuedMail> list_after(std::string_view id, std::size_t limit) const;
    QueueSummary summary() const;
    // Of the oldest mails that have one.
    std::vector<std::string> last_errors(std::size_t limit) const;
    Taken bytes_of(Priority priority, const ClientId& client) const;

    // Each takes an id, or nothing for all mail, and returns how many mails it found.
    std::size_t make_due(std::optional<std::string_view> id, Time now);
    std::size_t drop(std::optional<std::string_view> id);
    std::size_t erase_all_of_owner(std::string_view owner_id);
    // It reads the whole queue.
    std::size_t erase_if(const std::function<bool(const Address& recipient)>& is_unwanted);
    // Takes the mail that expired between the two times, and returns the ids.
    std::vector<std::string> erase_expired(Time since, Time until);

    // These two repair what a clock that ran ahead has left. The first makes due what would wait for longer than any
    // lease or retry, and the second lets the life of mail from the future begin now.
    void hurry_distant(Time now, Seconds longest_lease, Seconds longest_delay);
    void redate_future(Time now);
};

}  // namespace dka::store

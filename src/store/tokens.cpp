#include "dka/store/tokens.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "database.hpp"
#include "dka/base/base/text.hpp"
#include "history_rows.hpp"
#include "sealer.hpp"

namespace dka::store {
namespace {

std::size_t erase_where(Connection& connection, std::string_view column,
                        const std::function<bool(const Row&)>& matches) {
    std::size_t count = 0;
    connection.for_each_row("tokens", {"id", column}, Blob{}, [&](const Row& row) {
        if (matches(row)) {
            connection.run("DELETE FROM pending WHERE id = $1", {row.values[0]});
            connection.run("DELETE FROM tokens WHERE id = $1", {row.values[0]});
            ++count;
        }
    });
    return count;
}

constexpr std::string_view adding_act = "add";
constexpr std::string_view replacing_act = "replace or delete";

std::string removing_act(std::string_view fingerprint) {
    return fmt::format("remove {}", fingerprint);
}

std::string act_of(const Payload& change) {
    return change.removal ? removing_act(change.removal->str())
                          : std::string(change.is_addition ? adding_act : replacing_act);
}

// A thief whose key has just been removed could add another, so no addition may follow a removal.
Fields acts_barred_by(const Event& change) {
    if (!change.detail(Event::removed_detail).empty()) {
        return {std::string(replacing_act), std::string(adding_act)};
    }
    std::string_view added = change.detail(Event::added_detail);
    Fields acts{std::string(added.empty() ? "" : replacing_act)};
    while (!added.empty()) {
        acts.push_back(removing_act(take_until(added, ',')));
    }
    return acts;
}

}  // namespace

void Tokens::issue(std::string_view token, const Address& address, Time now, Seconds lifetime,
                   std::string_view language) {
    const Time expires_at = now + lifetime;
    connection_.run(
        "INSERT INTO tokens (id, owner, mailbox, expires_at, rejections, seal, issued_at, language) "
        "VALUES ($1, $2, $3, $4, 0, $5, $6, $7)",
        {Blob{sealer_.token_id(token)}, Blob{sealer_.owner_id(address)}, Blob{sealer_.mailbox_id(address)},
         to_unix(expires_at), Blob{sealer_.token_seal(token, address, expires_at, "")}, to_unix(now),
         std::string(language)});
}

TokenStatus Tokens::status(std::string_view token, const Address& address, std::string_view payload, Time now,
                           const Payload* change) const {
    using State = TokenStatus::State;
    const auto row = connection_.first(
        "SELECT expires_at, rejections, spent_on, seal, mailbox, barred, issued_at, language FROM tokens WHERE id = $1",
        {Blob{sealer_.token_id(token)}});
    if (!row) {
        return {};
    }
    TokenStatus status{State::live, from_unix(row->number(0)), row->number(1)};
    const auto is_barred_from = [&](std::string_view act) {
        return contains(row->bytes(5), sealer_.bar_id({address, change->selector}, act));
    };
    const std::string_view spent_on = row->bytes(2);
    // Earlier releases did not note when a token was issued.
    const Time issued_at = std::max(from_unix(row->number(6)), status.expires_at - longest_token_lifetime);
    const bool is_current = now < status.expires_at && !is_in_the_future(issued_at, now);
    if (!crypto::equal(row->bytes(3), sealer_.token_seal(token, address, status.expires_at, spent_on))) {
        const bool is_usable = spent_on.empty() && is_current;
        status.state =
            is_usable && row->bytes(4) == sealer_.mailbox_id(address) ? State::other_spelling : State::unknown;
    } else if (!spent_on.empty()) {
        status.state = spent_on == sealer_.payload_id(payload) ? State::spent_on_this : State::spent;
    } else if (!is_current) {
        status.state = State::expired;
    } else if (change != nullptr && !change->is_for_all_selectors && !row->bytes(5).empty() &&
               (is_barred_from("") || is_barred_from(act_of(*change)))) {
        status.state = State::superseded;
    }
    status.language = status.state == State::unknown ? "" : row->bytes(7);
    return status;
}

bool Tokens::is_unspent(std::string_view token) const {
    return connection_.first("SELECT 1 FROM tokens WHERE id = $1 AND spent_on IS NULL", {Blob{sealer_.token_id(token)}})
        .has_value();
}

void Tokens::spend(std::string_view token, const Address& address, std::string_view payload, Time expires_at) {
    const std::string id = sealer_.token_id(token);
    const std::string spent_on = sealer_.payload_id(payload);
    const std::string seal = sealer_.token_seal(token, address, expires_at, spent_on);
    connection_.run("UPDATE tokens SET spent_on = $2, seal = $3 WHERE id = $1", {Blob{id}, Blob{spent_on}, Blob{seal}});
    history_->add({.kind = Event::Kind::token_spent,
                   .address = address.str(),
                   .redo = {.values = {id, spent_on, seal, as_field(to_unix(expires_at))}}});
}

// With its row, a mail that is delivered again after the restore is still known as a duplicate.
void Tokens::spend_again(const Event& event) {
    const Fields& values = event.redo.values;
    const Address address = value_or_throw(Address::parse(event.address));
    connection_.run("DELETE FROM pending WHERE id = $1", {Blob{values.at(0)}});
    connection_.run(
        "INSERT INTO tokens (id, spent_on, seal, expires_at, owner, mailbox, rejections) "
        "VALUES ($1, $2, $3, $4, $5, $6, 0) ON CONFLICT (id) DO UPDATE SET spent_on = $2, seal = $3",
        {Blob{values.at(0)}, Blob{values.at(1)}, Blob{values.at(2)}, number_in(values.at(3)),
         Blob{sealer_.owner_id(address)}, Blob{sealer_.mailbox_id(address)}});
}

void Tokens::count_rejection(std::string_view token) {
    connection_.run("UPDATE tokens SET rejections = rejections + 1 WHERE id = $1", {Blob{sealer_.token_id(token)}});
}

void Tokens::bar_from(std::span<const RecordName* const> names, const Event& change) {
    // A first import, of perhaps millions of keys, has nothing to look for.
    if (names.size() > 1 && !connection_.first("SELECT 1 FROM tokens WHERE spent_on IS NULL LIMIT 1")) {
        return;
    }
    std::map<std::string, std::vector<const RecordName*>, std::less<>> by_mailbox;
    Fields mailboxes;
    const Fields acts = acts_barred_by(change);
    for (const RecordName* name : names) {
        const auto [entry, is_new] = by_mailbox.try_emplace(sealer_.mailbox_id(name->address));
        entry->second.push_back(name);
        mailboxes.insert(mailboxes.end(), is_new ? 1 : 0, entry->first);
    }
    for (const Row& row : connection_.select_each(
             "SELECT id, mailbox, barred FROM tokens WHERE mailbox = $1 AND spent_on IS NULL", {mailboxes})) {
        std::string barred(row.bytes(2));
        for (const RecordName* name : by_mailbox.find(row.bytes(1))->second) {
            for (const std::string& act : acts) {
                const std::string id = sealer_.bar_id(*name, act);
                barred += contains(barred, id) ? "" : id;
            }
        }
        if (barred != row.bytes(2)) {
            connection_.run("UPDATE tokens SET barred = $2 WHERE id = $1", {row.values[0], Blob{std::move(barred)}});
        }
    }
}

// There is no index by owner, and a domain may have millions of addresses.
std::size_t Tokens::erase_all_of(std::span<const Address> addresses) {
    std::set<std::string, std::less<>> owners;
    std::ranges::transform(addresses, std::inserter(owners, owners.end()),
                           std::bind_front(&Sealer::owner_id, &sealer_));
    return erase_where(connection_, "owner", [&](const Row& row) { return owners.contains(row.bytes(1)); });
}

std::size_t Tokens::erase_all() {
    return erase_where(connection_, "owner", [](const Row&) { return true; });
}

std::size_t Tokens::erase_all_of_owner(std::string_view owner_id) {
    return erase_where(connection_, "owner", [&](const Row& row) { return row.bytes(1) == owner_id; });
}

std::size_t Tokens::erase_all_of_mailbox(std::string_view mailbox_id) {
    return erase_where(connection_, "mailbox", [&](const Row& row) { return row.bytes(1) == mailbox_id; });
}

void Tokens::erase_unspent_of_mailboxes(const Fields& mailbox_ids) {
    if (mailbox_ids.empty()) {
        return;
    }
    Fields ids;
    for (const Row& row :
         connection_.select_each("SELECT id FROM tokens WHERE mailbox = $1 AND spent_on IS NULL", {mailbox_ids})) {
        ids.emplace_back(row.bytes(0));
    }
    connection_.delete_all("pending", "id", ids);
    connection_.delete_all("tokens", "id", ids);
}

std::size_t Tokens::erase_outlasting(Time time) {
    return erase_where(connection_, "expires_at", [&](const Row& row) { return row.number(1) > to_unix(time); });
}

void Tokens::forget_old(Time now) {
    connection_.run("DELETE FROM tokens WHERE expires_at < $1", {to_unix(now - std::chrono::hours(24))});
}

void Tokens::forget_future(Time now) {
    const Time latest = now + clock_tolerance;
    for (const Row& row : connection_.run(
             "DELETE FROM tokens WHERE expires_at > $1 AND (issued_at > $1 OR expires_at > $2) RETURNING id",
             {to_unix(latest), to_unix(latest + longest_token_lifetime)})) {
        connection_.run("DELETE FROM pending WHERE id = $1", {row.values[0]});
    }
}

}  // namespace dka::store

#include "dka/store/queue.hpp"

#include <fmt/ranges.h>

#include "database.hpp"
#include "dka/base/base/log.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/token.hpp"
#include "sealed_rows.hpp"
#include "sealer.hpp"

namespace dka::store {
namespace {

const std::vector<std::string_view> mail_columns{"id",         "sealed",   "priority", "created_at",
                                                 "expires_at", "attempts", "due_at",   "last_error"};
const std::string select_mail = fmt::format("SELECT {} FROM queue ", fmt::join(mail_columns, ", "));

std::int64_t number_of(Priority priority) {
    return static_cast<std::int64_t>(priority);
}

std::string mail_context(std::string_view id) {
    return context_of("mail", id);
}

// A server's refusal tends to repeat the recipient, so it is encrypted too.
std::string error_context(std::string_view id) {
    return context_of("error", id);
}

// Version 0.2 kept a server's words as they came.
std::string open_error(const Sealer& sealer, std::string_view sealed, std::string_view id) {
    return mask_tokens(sealer.decrypt(sealed, error_context(id)).value_or(""));
}

std::optional<QueuedMail> open_row(const Sealer& sealer, const Row& row) {
    const std::string_view id = row.bytes(0);
    const std::string plain = sealer.decrypt(row.bytes(1), mail_context(id)).value_or("");
    std::string_view message = plain;
    auto recipient = Address::parse(take_until(message, '\n'));
    if (!recipient) {
        return std::nullopt;
    }
    return QueuedMail{{std::string(id), std::move(*recipient), std::string(message),
                       static_cast<Priority>(row.number(2)), from_unix(row.number(3)), from_unix(row.number(4))},
                      row.number(5),
                      from_unix(row.number(6)),
                      open_error(sealer, row.bytes(7), id)};
}

Blob destination_of(const Sealer& sealer, const Domain& domain) {
    return {sealer.name_id("destination " + domain.str())};
}

Rows select_due(Connection& connection, const Sealer& sealer, std::string_view select, const Wanted& wanted, Time now) {
    std::string sql = std::string(select) + "WHERE priority = $1 AND due_at <= $2 AND expires_at > $2";
    std::vector<Value> parameters{number_of(wanted.priority), to_unix(now), static_cast<std::int64_t>(wanted.limit)};
    for (const Domain& domain : wanted.except) {
        parameters.emplace_back(destination_of(sealer, domain));
        sql += fmt::format(" AND destination <> ${}", parameters.size());
    }
    return wanted.limit > 0 ? connection.run(sql + " ORDER BY due_at LIMIT $3", parameters) : Rows();
}

}  // namespace

void Queue::add(const OutgoingMail& mail, const ClientId* client) {
    connection_.run(
        "INSERT INTO queue (id, owner, priority, created_at, expires_at, due_at, attempts, sealed, destination, "
        "client) VALUES ($1, $2, $3, $4, $5, $4, 0, $6, $7, $8)",
        {mail.id, Blob{sealer_.owner_id(mail.recipient)}, number_of(mail.priority), to_unix(mail.created_at),
         to_unix(mail.expires_at),
         Blob{sealer_.encrypt(mail.recipient.str() + '\n' + mail.message, mail_context(mail.id))},
         destination_of(sealer_, mail.recipient.domain()),
         Blob{client != nullptr ? sealer_.client_id(client->name) : ""}});
}

bool Queue::has_due(const Wanted& wanted, Time now) const {
    const Wanted one{wanted.priority, std::min<std::size_t>(wanted.limit, 1), wanted.except};
    return !select_due(connection_, sealer_, "SELECT 1 FROM queue ", one, now).empty();
}

std::vector<QueuedMail> Queue::claim(std::string_view node, const Wanted& wanted, Time now, Time lease_end) {
    std::vector<QueuedMail> claimed;
    for (const Row& row : select_due(connection_, sealer_, select_mail, wanted, now)) {
        if (auto queued = open_row(sealer_, row)) {
            connection_.run("UPDATE queue SET holder = $2, due_at = $3, destination = $4 WHERE id = $1",
                            {queued->mail.id, std::string(node), to_unix(lease_end),
                             destination_of(sealer_, queued->mail.recipient.domain())});
            claimed.push_back(std::move(*queued));
        } else {
            log::error("queued mail {} fails its seal and is dropped: something other than dkad changed it",
                       row.bytes(0));
            erase(row.bytes(0));
        }
    }
    return claimed;
}

void Queue::renew(std::string_view node, std::string_view id, Time lease_end) {
    connection_.run("UPDATE queue SET due_at = $3 WHERE id = $1 AND holder = $2",
                    {std::string(id), std::string(node), to_unix(lease_end)});
}

void Queue::release_all(std::string_view node, Time now) {
    connection_.run("UPDATE queue SET holder = NULL, due_at = $2 WHERE holder = $1", {std::string(node), to_unix(now)});
}

void Queue::postpone(std::string_view id, Time due_at, std::string_view error) {
    connection_.run(
        "UPDATE queue SET holder = NULL, due_at = $2, attempts = attempts + 1, last_error = $3 WHERE id = $1",
        {std::string(id), to_unix(due_at), Blob{sealer_.encrypt(error, error_context(id))}});
}

bool Queue::erase(std::string_view id) {
    return connection_.first("DELETE FROM queue WHERE id = $1 RETURNING 1", {std::string(id)}).has_value();
}

bool Queue::has(std::string_view id) const {
    return connection_.first("SELECT 1 FROM queue WHERE id = $1", {std::string(id)}).has_value();
}

std::vector<QueuedMail> Queue::list_after(std::string_view id, std::size_t limit) const {
    std::vector<QueuedMail> listed;
    for (const Row& row : connection_.run(select_mail + "WHERE id > $1 ORDER BY id LIMIT $2",
                                          {std::string(id), static_cast<std::int64_t>(limit)})) {
        auto queued = open_row(sealer_, row);
        if (!queued) {
            throw Failure("queued mail {0} fails its seal; remove it with `dkad queue drop {0}`", row.bytes(0));
        }
        listed.push_back(std::move(*queued));
    }
    return listed;
}

QueueSummary Queue::summary() const {
    const Row row = connection_.first("SELECT count(*), min(created_at) FROM queue").value();
    return {static_cast<std::size_t>(row.number(0)),
            row.is_null(1) ? std::nullopt : std::optional(from_unix(row.number(1)))};
}

std::vector<std::string> Queue::last_errors(std::size_t limit) const {
    std::vector<std::string> errors;
    for (const Row& row :
         connection_.run("SELECT id, last_error FROM queue WHERE last_error IS NOT NULL ORDER BY created_at LIMIT $1",
                         {static_cast<std::int64_t>(limit)})) {
        errors.push_back(open_error(sealer_, row.bytes(1), row.bytes(0)));
    }
    return errors;
}

Taken Queue::bytes_of(Priority priority, const ClientId& client) const {
    return sealed_bytes(connection_, "queue WHERE priority = $1", number_of(priority), sealer_.client_id(client.name));
}

std::size_t Queue::make_due(std::optional<std::string_view> id, Time now) {
    // Mail that a node is delivering right now stays with it, or it would go out twice.
    const std::string sql = "UPDATE queue SET due_at = CASE WHEN holder IS NULL THEN $1 ELSE due_at END ";
    return (id ? connection_.run(sql + "WHERE id = $2 RETURNING 1", {to_unix(now), std::string(*id)})
               : connection_.run(sql + "RETURNING 1", {to_unix(now)}))
        .size();
}

std::size_t Queue::drop(std::optional<std::string_view> id) {
    return id ? static_cast<std::size_t>(erase(*id)) : connection_.run("DELETE FROM queue RETURNING 1").size();
}

std::size_t Queue::erase_all_of_owner(std::string_view owner_id) {
    return connection_.run("DELETE FROM queue WHERE owner = $1 RETURNING 1", {Blob{std::string(owner_id)}}).size();
}

std::size_t Queue::erase_if(const std::function<bool(const Address& recipient)>& is_unwanted) {
    std::size_t count = 0;
    connection_.for_each_row("queue", mail_columns, std::string(), [&](const Row& row) {
        const auto queued = open_row(sealer_, row);
        count += queued && is_unwanted(queued->mail.recipient) && erase(queued->mail.id) ? 1 : 0;
    });
    return count;
}

std::vector<std::string> Queue::erase_expired(Time since, Time until) {
    std::vector<std::string> ids;
    for (const Row& row : connection_.run("DELETE FROM queue WHERE expires_at BETWEEN $1 AND $2 RETURNING id",
                                          {to_unix(since), to_unix(until)})) {
        ids.emplace_back(row.bytes(0));
    }
    return ids;
}

void Queue::hurry_distant(Time now, Seconds longest_lease, Seconds longest_delay) {
    const Time latest = now + clock_tolerance;
    connection_.run(
        "UPDATE queue SET holder = NULL, due_at = $1 "
        "WHERE due_at > $2 AND (holder IS NOT NULL OR attempts = 0 OR due_at > $3)",
        {to_unix(now), to_unix(latest + longest_lease), to_unix(latest + longest_delay)});
}

void Queue::redate_future(Time now) {
    connection_.run("UPDATE queue SET created_at = $1, expires_at = expires_at - created_at + $1 WHERE created_at > $2",
                    {to_unix(now), to_unix(now + clock_tolerance)});
}

}  // namespace dka::store

#include "dka/store/publications.hpp"

#include "sealed_rows.hpp"

namespace dka::store {
namespace {

std::optional<Time> time_at(const Row& row, std::size_t column) {
    return row.is_null(column) ? std::nullopt : std::optional(from_unix(row.number(column)));
}

std::vector<Publication> select_publications(Connection& connection, const Sealer& sealer, std::string_view condition,
                                             const std::vector<Value>& parameters) {
    std::vector<Publication> found;
    for (const Row& row : connection.run(
             fmt::format("SELECT id, sealed, stale_since FROM publications WHERE {}", condition), parameters)) {
        found.push_back({std::string(row.bytes(0)), opened(sealer, row.bytes(1), "publications", row.bytes(0)),
                         time_at(row, 2), std::string(row.bytes(1))});
    }
    return found;
}

}  // namespace

std::string Publications::id_of(std::string_view name) const {
    return sealer_.name_id(name);
}

void Publications::put(const std::string& id, std::string_view content, Time now) {
    connection_.run(
        "INSERT INTO publications (id, due_at, stale_since, sealed) VALUES ($1, $2, $2, $3) ON CONFLICT (id) DO UPDATE "
        "SET due_at = $2, stale_since = coalesce(publications.stale_since, $2), sealed = $3",
        {Blob{id}, to_unix(now), sealed(sealer_, content, "publications", id)});
}

std::optional<Publication> Publications::find(const std::string& id) const {
    auto found = select_publications(connection_, sealer_, "id = $1", {Blob{id}});
    return found.empty() ? std::nullopt : std::optional(std::move(found.front()));
}

std::vector<Publication> Publications::due(Time now, std::size_t limit) const {
    const auto select = [&](std::string_view condition, Time time) {
        return select_publications(connection_, sealer_, fmt::format("{} ORDER BY due_at LIMIT $2", condition),
                                   {to_unix(time), static_cast<std::int64_t>(limit)});
    };
    std::vector<Publication> found = select("due_at > $1", now + longest_postponement + clock_tolerance);
    return found.empty() ? select("due_at <= $1", now) : found;
}

std::vector<Publication> Publications::list_after(const std::string& id, std::size_t limit) const {
    return select_publications(connection_, sealer_, "id > $1 ORDER BY id LIMIT $2",
                               {Blob{id}, static_cast<std::int64_t>(limit)});
}

Backlog Publications::backlog() const {
    const Row row = connection_.first("SELECT count(*), min(stale_since) FROM publications WHERE due_at >= 0").value();
    return {static_cast<std::size_t>(row.number(0)), time_at(row, 1)};
}

void Publications::settle(const Publication& publication) {
    connection_.run("UPDATE publications SET due_at = NULL, stale_since = NULL WHERE id = $1 AND sealed = $2",
                    {Blob{publication.id}, Blob{publication.stamp}});
}

void Publications::erase(const Publication& publication) {
    connection_.run("DELETE FROM publications WHERE id = $1 AND sealed = $2",
                    {Blob{publication.id}, Blob{publication.stamp}});
}

void Publications::postpone(const Publication& publication, Time due_at) {
    connection_.run(
        "UPDATE publications SET due_at = $3, stale_since = CASE WHEN stale_since < $3 THEN stale_since ELSE $3 END "
        "WHERE id = $1 AND sealed = $2",
        {Blob{publication.id}, Blob{publication.stamp}, to_unix(due_at)});
}

void Publications::make_all_due(Time now) {
    connection_.run("UPDATE publications SET due_at = $1, stale_since = coalesce(stale_since, $1)", {to_unix(now)});
}

void Publications::hurry(Time now) {
    connection_.run("UPDATE publications SET due_at = $1 WHERE due_at > $1", {to_unix(now)});
}

}  // namespace dka::store

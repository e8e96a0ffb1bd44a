#include "dka/store/expiries.hpp"

#include "history_rows.hpp"

namespace dka::store {
namespace {

constexpr std::size_t time_size = 8;

std::string row_id(const std::string& record_id, Time at) {
    return record_id + as_field(to_unix(at));
}

}  // namespace

void Expiries::replace(const std::vector<std::pair<std::string, std::set<Time>>>& by_record) {
    if (by_record.empty()) {
        return;
    }
    std::set<std::string, std::less<>> wanted;
    std::vector<Fields> ranges(2);
    for (const auto& [record_id, times] : by_record) {
        ranges[0].push_back(record_id);
        ranges[1].push_back(record_id + std::string(time_size, '\xFF'));
        for (const Time at : times) {
            wanted.insert(row_id(record_id, at));
        }
    }
    Fields stale;
    // As in the first reading of a large store without certificates, there may be nothing to look for.
    for (const Row& row : connection_.first("SELECT 1 FROM expiries LIMIT 1")
                              ? connection_.select_each("SELECT id FROM expiries WHERE id BETWEEN $1 AND $2", ranges)
                              : Rows()) {
        if (std::string id(row.bytes(0)); wanted.erase(id) == 0) {
            stale.push_back(std::move(id));
        }
    }
    connection_.delete_all("expiries", "id", stale);
    Rows rows;
    for (const std::string& id : wanted) {
        rows.push_back({{Blob{id}, number_in(id.substr(id.size() - time_size)), std::int64_t{0}}});
    }
    connection_.insert_all("expiries", {"id", "expires_at", "reminded_at"}, std::move(rows));
}

std::vector<Expiry> Expiries::between(Time from, Time until) const {
    std::vector<Expiry> found;
    for (const Row& row :
         connection_.run("SELECT id, expires_at, reminded_at FROM expiries WHERE expires_at > $1 AND expires_at <= $2",
                         {to_unix(from), to_unix(until)})) {
        const std::string_view id = row.bytes(0);
        found.push_back({std::string(id.substr(0, id.size() - std::min(id.size(), time_size))),
                         from_unix(row.number(1)), from_unix(row.number(2))});
    }
    return found;
}

bool Expiries::note_reminder(const Expiry& expiry, Time now) {
    return connection_
        .first("UPDATE expiries SET reminded_at = $3 WHERE id = $1 AND reminded_at = $2 RETURNING 1",
               {Blob{row_id(expiry.record_id, expiry.at)}, to_unix(expiry.reminded_at), to_unix(now)})
        .has_value();
}

}  // namespace dka::store

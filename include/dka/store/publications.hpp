#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dka/store/records.hpp"

namespace dka::store {

struct Publication {
    // A record's id or one from `id_of`, and perhaps up to 15 bytes more. A rotation of the seal key keeps only those.
    std::string id;
    std::string content;
    // Since when it has been out of step, if it is.
    std::optional<Time> stale_since;
    // Differs after each `put`.
    std::string stamp;
};

struct Backlog {
    std::size_t count = 0;
    std::optional<Time> oldest;
};

constexpr Seconds longest_postponement = std::chrono::minutes(10);

// What has been, or is to be, told to the outside world.
class Publications : public Table {
public:
    using Table::Table;

    // For one that does not go by a record's id.
    std::string id_of(std::string_view name) const;

    // It falls due at once.
    void put(const std::string& id, std::string_view content, Time now);
    std::optional<Publication> find(const std::string& id) const;
    // What is further ahead than any postponement comes of a wrong clock, and is due too.
    std::vector<Publication> due(Time now, std::size_t limit) const;
    std::vector<Publication> list_after(const std::string& id, std::size_t limit) const;
    Backlog backlog() const;

    // These three do nothing if it has been put again since it was read.
    void settle(const Publication& publication);
    void erase(const Publication& publication);
    void postpone(const Publication& publication, Time due_at);

    void make_all_due(Time now);
    void hurry(Time now);
};

}  // namespace dka::store

#pragma once

#include <set>
#include <string>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/store/table.hpp"

namespace dka::store {

// A time at which some certificate in a record expires.
struct Expiry {
    std::string record_id;
    Time at;
    // It is the epoch if the owner has had no letter about it.
    Time reminded_at;
};

// Only the reader can tell these, so each record is read once and they are kept. They may lag behind the records.
class Expiries : public Table {
public:
    using Table::Table;

    // It takes the times of several records, and keeps what is known of reminders for those that stay.
    void replace(const std::vector<std::pair<std::string, std::set<Time>>>& by_record);
    // They are after `from`, and not after `until`.
    std::vector<Expiry> between(Time from, Time until) const;
    // It returns false, and does nothing, if the row is no longer as it was read.
    bool note_reminder(const Expiry& expiry, Time now);
};

}  // namespace dka::store

#pragma once

#include <functional>

#include "dka/formats/protocol/address.hpp"
#include "dka/store/event.hpp"
#include "dka/store/table.hpp"

namespace dka::store {

struct HistoryRow;

// Every change, in the order of the commits. Each is added in the transaction that makes it.
class History : public Table {
public:
    struct Head {
        // It is 0 for a store that has no history yet.
        std::int64_t number = 0;
        std::int64_t stamp = 0;
        Time time;
    };

    using Table::Table;

    Head head() const;
    // It is 0 if there is none.
    std::int64_t oldest_number() const;
    // It gives a few megabytes of them at most, oldest first.
    std::vector<Event> after(std::int64_t number, std::int64_t last = INT64_MAX) const;
    // These are of any spelling of it.
    std::vector<std::int64_t> numbers_of(const Address& address) const;
    // It gives the first of the next few thousand that is not older than `time`, or else the number that follows them.
    std::int64_t skip_older(std::int64_t number, Time time) const;

    // It gives a store that has no history its first row. `latest_sequence` is that of its records.
    void begin(std::int64_t latest_sequence);
    // It holds for all that this transaction adds.
    void set_cause(Cause cause) { cause_ = std::move(cause); }
    void add(Event event);
    void add_each(std::size_t count, const std::function<Event(std::size_t index)>& event_at);
    // This is for a row from the journal, which keeps its number, stamp and time.
    void add_again(HistoryRow row, const Event& event);
    // It leaves only what a replay needs of those that match, and gives the number of changes among them. With
    // a `history_id`, it looks only at the rows that have it. The caller adds the erasure next.
    std::size_t erase_if(std::string_view history_id, const std::function<bool(const Address&)>& matches);

    // Deletes a few thousand of the oldest rows, unless they are from `oldest_kept` up to now. The caller passes on
    // what it returns to the next call, beginning with 0, until that is nothing.
    std::optional<std::int64_t> forget_old(Time oldest_kept, Time now, std::int64_t position);

    // Whether this transaction has added a row.
    bool has_grown() const { return head_.has_value(); }

private:
    void erase_in(HistoryRow row, const Address& address, Event event, std::int64_t erasure);

    Cause cause_;
    std::optional<Head> head_;
};

}  // namespace dka::store

#include "dka/store/history.hpp"

#include "history_rows.hpp"
#include "sealer.hpp"

namespace dka::store {
namespace {

constexpr std::int64_t rows_a_step = 2000;
const std::vector<std::string_view> history_columns{"number", "time", "stamp", "mailbox", "sealed"};

Row table_row(HistoryRow row, const Event& event, const Sealer& sealer) {
    Row made{{row.number, row.time, row.stamp, Value(), Value()}};
    if (!event.address.empty()) {
        made.values[3] = Blob{sealer.history_id(value_or_throw(Address::parse(event.address)))};
    }
    made.values[4] = Blob{std::move(row.sealed)};
    return made;
}

}  // namespace

History::Head History::head() const {
    const auto row = connection_.first("SELECT number, stamp, time FROM history ORDER BY number DESC LIMIT 1");
    return row ? Head{row->number(0), row->number(1), from_unix(row->number(2))} : Head();
}

std::int64_t History::oldest_number() const {
    return connection_.first("SELECT coalesce(min(number), 0) FROM history")->number(0);
}

std::vector<Event> History::after(std::int64_t number, std::int64_t last) const {
    std::vector<Event> events;
    for (const HistoryRow& row : history_page(connection_, number, last)) {
        events.push_back(row.open(sealer_));
    }
    return events;
}

std::vector<std::int64_t> History::numbers_of(const Address& address) const {
    return history_numbers_of(connection_, sealer_.history_id(address));
}

std::int64_t History::skip_older(std::int64_t number, Time time) const {
    const auto row = connection_.first(
        "SELECT number FROM history WHERE number >= $1 AND number < $2 AND time >= $3 "
        "ORDER BY number LIMIT 1",
        {number, number + rows_a_step, to_unix(time)});
    return row ? row->number(0) : number + rows_a_step;
}

// With this stamp, a journal that has nothing else also fits the next empty store under the same key, as when `init` is
// run again for PostgreSQL.
void History::begin(std::int64_t latest_sequence) {
    HistoryRow row{1, to_unix(SystemClock().now()), latest_sequence};
    row.seal({}, sealer_);
    add_again(std::move(row), {});
}

void History::add(Event event) {
    add_each(1, [&](std::size_t) { return std::move(event); });
}

void History::add_each(std::size_t count, const std::function<Event(std::size_t index)>& event_at) {
    head_ = head_ ? *head_ : head();
    const Time now = SystemClock().now();
    const std::string stamps = crypto::random_bytes(count * sizeof(std::int64_t));
    connection_.insert_each("history", history_columns, count, [&](std::size_t index) {
        Event event = event_at(index);
        event.cause = cause_;
        event.previous_stamp = head_->stamp;
        head_ = {head_->number + 1, number_in(stamps.substr(index * sizeof(std::int64_t), sizeof(std::int64_t))), now};
        HistoryRow row{head_->number, to_unix(now), head_->stamp};
        row.seal(event, sealer_);
        return table_row(std::move(row), event, sealer_);
    });
}

void History::add_again(HistoryRow row, const Event& event) {
    head_ = {row.number, row.stamp, event.time};
    connection_.insert_each("history", history_columns, 1,
                            [&](std::size_t) { return table_row(std::move(row), event, sealer_); });
}

void History::erase_in(HistoryRow row, const Address& address, Event event, std::int64_t erasure) {
    Event rest{.kind = event.kind,
               .version = event.version,
               .redo = {event.redo.record_id, event.redo.sequence, std::move(event.redo.log_entries),
                        sealer_.mailbox_id(address),
                        event.kind == Event::Kind::token_spent ? Fields() : std::move(event.redo.values)},
               .previous_stamp = event.previous_stamp};
    for (LoggedEntry& each : rest.redo.log_entries) {
        each.opening.clear();
    }
    row.seal(rest, sealer_);
    connection_.run("UPDATE history SET revised_by = $2, mailbox = NULL, sealed = $3 WHERE number = $1",
                    {row.number, erasure, Blob{std::move(row.sealed)}});
}

std::size_t History::erase_if(std::string_view history_id, const std::function<bool(const Address&)>& matches) {
    const std::int64_t last = head().number;
    std::size_t changes = 0;
    const auto look_at = [&](std::vector<HistoryRow> page) {
        for (HistoryRow& row : page) {
            Event event = row.open(sealer_);
            // A list of members may spell an address in a way that whoever erases it has never seen.
            const bool is_of_its_member = event.is_about_a_member() && !history_id.empty();
            if (const auto address = Address::parse(event.address);
                address && (is_of_its_member || matches(*address))) {
                changes += event.is_about_a_key() || event.is_about_a_member() ? 1 : 0;
                erase_in(std::move(row), *address, std::move(event), last + 1);
            }
        }
    };
    if (history_id.empty()) {
        for_each_history_page(connection_, 0, last, look_at);
    } else {
        for (const std::int64_t number : history_numbers_of(connection_, history_id)) {
            look_at(history_page(connection_, number - 1, number));
        }
    }
    return changes;
}

std::optional<std::int64_t> History::forget_old(Time oldest_kept, Time now, std::int64_t position) {
    const Rows rows = connection_.run("SELECT number, time FROM history WHERE number > $1 ORDER BY number LIMIT $2",
                                      {position, rows_a_step});
    std::int64_t last_old = 0;
    auto row = rows.begin();
    // A row that a wrong clock has dated in the future goes with the first old one behind it.
    for (; row != rows.end(); ++row) {
        if (const Time time = from_unix(row->number(1)); time < oldest_kept) {
            last_old = row->number(0);
        } else if (!is_in_the_future(time, now)) {
            break;
        }
    }
    // The last row must stay, since the next one continues from it, so it must be one that names nobody.
    if (last_old > 0 && last_old == head().number) {
        if (after(last_old - 1).at(0).kind == Event::Kind::mark) {
            --last_old;
        } else {
            add({.kind = Event::Kind::mark});
        }
    }
    connection_.run("DELETE FROM history WHERE number <= $1", {last_old});
    const bool has_more = row == rows.end() && std::ssize(rows) == rows_a_step;
    return has_more ? std::optional(rows.back().number(0)) : std::nullopt;
}

}  // namespace dka::store

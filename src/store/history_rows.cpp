#include "history_rows.hpp"

#include <algorithm>

#include "sealer.hpp"

namespace dka::store {
namespace {

std::string context_of_row(const HistoryRow& row) {
    return context_of("history", as_field(row.number) + as_field(row.time) + as_field(row.stamp));
}

}  // namespace

Event HistoryRow::open(const Sealer& sealer) const {
    const auto plain = sealer.decrypt(sealed, context_of_row(*this));
    Event event = plain ? Event::unpacked(*plain) : Event{.kind = Event::Kind::forged};
    event.number = number;
    event.time = from_unix(time);
    return event;
}

void HistoryRow::seal(const Event& event, const Sealer& sealer) {
    const std::size_t old_size = std::max(sealed.size(), crypto::encryption_overhead) - crypto::encryption_overhead;
    sealed = sealer.encrypt(event.packed(old_size), context_of_row(*this));
}

std::vector<HistoryRow> history_page(Connection& connection, std::int64_t number, std::int64_t last) {
    constexpr std::int64_t page_bytes = 4 * 1024 * 1024;
    // A row may hold two of the largest records, so their sizes are asked for first.
    std::int64_t bytes = 0;
    std::int64_t end = number;
    for (const Row& row : connection.run(
             "SELECT number, length(sealed) FROM history WHERE number > $1 AND number <= $2 ORDER BY number LIMIT 1000",
             {number, last})) {
        end = bytes < page_bytes ? row.number(0) : end;
        bytes += row.number(1);
    }
    std::vector<HistoryRow> page;
    if (end == number) {
        return page;
    }
    for (const Row& row : connection.run(
             "SELECT number, time, stamp, sealed FROM history WHERE number > $1 AND number <= $2 ORDER BY number",
             {number, end})) {
        page.push_back({row.number(0), row.number(1), row.number(2), std::string(row.bytes(3))});
    }
    return page;
}

void for_each_history_page(Connection& connection, std::int64_t number, std::int64_t last,
                           const std::function<void(std::vector<HistoryRow>)>& visit) {
    while (number < last) {
        std::vector<HistoryRow> page = history_page(connection, number, last);
        if (page.empty()) {
            return;
        }
        number = page.back().number;
        visit(std::move(page));
    }
}

std::vector<std::int64_t> history_numbers_of(Connection& connection, std::string_view history_id) {
    std::vector<std::int64_t> numbers;
    for (const Row& row :
         connection.run("SELECT number FROM history WHERE mailbox = $1", {Blob{std::string(history_id)}})) {
        numbers.push_back(row.number(0));
    }
    std::ranges::sort(numbers);
    return numbers;
}

}  // namespace dka::store

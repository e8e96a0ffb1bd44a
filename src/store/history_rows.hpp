#pragma once

#include "database.hpp"
#include "dka/base/base/bytes.hpp"
#include "dka/store/event.hpp"

// The history as it is stored, which is also how the journal holds it.
namespace dka::store {

class Sealer;

inline std::string as_field(std::int64_t number) {
    return big_endian(number, 8);
}

inline std::int64_t number_in(std::string_view field) {
    return static_cast<std::int64_t>(from_big_endian(field));
}

struct HistoryRow {
    std::int64_t number = 0;
    std::int64_t time = 0;
    // It is random but for the first, and stays the same when the row is revised.
    std::int64_t stamp = 0;
    std::string sealed;

    // Its kind is `forged` if the row does not open.
    Event open(const Sealer& sealer) const;
    // The row gets no shorter than it was, so neither does a file of the journal.
    void seal(const Event& event, const Sealer& sealer);
};

// These are the rows after `number` and up to `last`, oldest first. They are read a few megabytes at a time, and
// `visit` may change them.
void for_each_history_page(Connection& connection, std::int64_t number, std::int64_t last,
                           const std::function<void(std::vector<HistoryRow>)>& visit);
// It gives the first of those pages.
std::vector<HistoryRow> history_page(Connection& connection, std::int64_t number, std::int64_t last);
// It gives the numbers of all rows about any spelling of an address, oldest first.
std::vector<std::int64_t> history_numbers_of(Connection& connection, std::string_view history_id);

}  // namespace dka::store

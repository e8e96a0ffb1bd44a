#include "dka/store/recent_deliveries.hpp"

#include "dka/base/base/text.hpp"

namespace dka::store {
namespace {

constexpr std::size_t most_deliveries = 10;
constexpr Seconds longest_memory = std::chrono::days(7);
constexpr char refusal_mark = '-';

std::string deliveries_note(const Domain& domain) {
    return "deliveries to " + domain.str();
}

// The note holds the time of the latest mail, and then a mark for each.
std::string marks_of(const Notes& notes, const Domain& domain, Time now) {
    const std::string note = notes.find(deliveries_note(domain)).value_or("");
    std::string_view marks = note;
    const Time latest = from_unix(static_cast<std::int64_t>(parse_number(take_until(marks, ' ')).value_or(0)));
    return std::string(now - latest < longest_memory && !is_in_the_future(latest, now) ? marks : "");
}

}  // namespace

RecentDeliveries RecentDeliveries::of(const Notes& notes, const Domain& domain, Time now) {
    const std::string marks = marks_of(notes, domain, now);
    return {marks.size(), static_cast<std::size_t>(std::ranges::count(marks, refusal_mark))};
}

void RecentDeliveries::add(Notes& notes, const Domain& domain, const std::vector<bool>& refusals, Time now) {
    std::string marks = marks_of(notes, domain, now);
    for (const bool was_refused : refusals) {
        marks += was_refused ? refusal_mark : '+';
    }
    marks.erase(0, marks.size() - std::min(marks.size(), most_deliveries));
    notes.put(deliveries_note(domain), fmt::format("{} {}", to_unix(now), marks));
}

}  // namespace dka::store

#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dka {

using Seconds = std::chrono::seconds;
using Time = std::chrono::sys_seconds;
using Steady = std::chrono::steady_clock;

class Clock {
public:
    virtual ~Clock() = default;
    virtual Time now() const = 0;
    // It is what the time would be without the latest jumps ahead. Whatever cannot be undone goes by this.
    virtual Time earliest() const { return now(); }
    // Whether it has run evenly for some minutes, so that what is dated in its future must be wrong.
    virtual bool is_settled() const { return true; }
};

class SystemClock final : public Clock {
public:
    Time now() const override;
};

// The clocks of nodes may differ by this much.
constexpr Seconds clock_tolerance = std::chrono::minutes(5);

// Only a clock that was wrong can have given such a time to something that has happened.
constexpr bool is_in_the_future(Time time, Time now) {
    return time > now + clock_tolerance;
}

inline std::int64_t to_unix(Time time) {
    return time.time_since_epoch().count();
}

inline Time from_unix(std::int64_t seconds) {
    return Time(Seconds(seconds));
}

// 2026-03-31T22:31:20+00:00
std::string format_iso8601(Time time);
// It must have an offset, which may be any. A fraction of a second is dropped.
std::optional<Time> parse_iso8601(std::string_view text);
// Tue, 31 Mar 2026 22:31:20 GMT
std::string format_http_date(Time time);
// Tue, 31 Mar 2026 22:31:20 +0000
std::string format_mail_date(Time time);

// "600s", "10m", "1h" or "2d".
std::optional<Seconds> parse_duration(std::string_view text);
// "1 hour 30 minutes": the two largest units, rounded down.
std::string describe_duration(Seconds duration);

struct DurationPart {
    std::size_t count;
    Seconds unit;
    std::string_view unit_name;
};
// The one or two that are named there.
std::vector<DurationPart> leading_parts_of(Seconds duration);

}  // namespace dka

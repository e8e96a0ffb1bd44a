#include "dka/base/base/watched_clock.hpp"

#include <algorithm>

#include "dka/base/base/log.hpp"

namespace dka {
namespace {

using namespace std::chrono_literals;

constexpr Seconds smallest_jump = 10s;
// An operator has this long to notice a wrong clock, before it may expire anything early.
constexpr Seconds time_of_doubt = 24h;
// A machine that starts with the wrong time learns the right one within this.
constexpr Seconds time_to_settle = 5min;

Time carried_on(const WatchedClock::Reading& from, Steady::time_point to) {
    return from.wall + std::chrono::floor<Seconds>(to - from.steady);
}

}  // namespace

WatchedClock::WatchedClock(std::function<Reading()> source)
    : source_(std::move(source)), last_(source_()), steady_since_(last_.steady) {}

WatchedClock::Reading WatchedClock::read() const {
    const Reading reading = source_();
    const Seconds jump = reading.wall - carried_on(last_, reading.steady);
    std::erase_if(before_jumps_, [&](const Reading& old) { return reading.steady - old.steady > time_of_doubt; });
    if (std::chrono::abs(jump) >= smallest_jump) {
        log::warning("the clock has jumped {} by {}, from {} to {}", jump > 0s ? "ahead" : "back",
                     describe_duration(std::chrono::abs(jump)), format_iso8601(reading.wall - jump),
                     format_iso8601(reading.wall));
        before_jumps_.push_back({reading.wall - jump, reading.steady});
        steady_since_ = reading.steady;
    }
    return last_ = reading;
}

Time WatchedClock::now() const {
    const std::lock_guard lock(mutex_);
    return read().wall;
}

Time WatchedClock::earliest() const {
    const std::lock_guard lock(mutex_);
    auto [time, steady] = read();
    for (const Reading& old : before_jumps_) {
        time = std::min(time, carried_on(old, steady));
    }
    return time;
}

bool WatchedClock::is_settled() const {
    const std::lock_guard lock(mutex_);
    const Reading reading = read();
    return reading.steady - steady_since_ >= time_to_settle;
}

}  // namespace dka

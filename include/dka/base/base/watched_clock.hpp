#pragma once

#include <functional>
#include <mutex>
#include <vector>

#include "dka/base/base/clock.hpp"

namespace dka {

// The system's clock, held against the steady one at every reading. It logs each jump. Any thread may call it.
class WatchedClock final : public Clock {
public:
    struct Reading {
        Time wall;
        Steady::time_point steady;
    };

    WatchedClock() : WatchedClock([] { return Reading{SystemClock().now(), Steady::now()}; }) {}
    explicit WatchedClock(std::function<Reading()> source);

    Time now() const override;
    Time earliest() const override;
    bool is_settled() const override;

private:
    // The caller holds the lock.
    Reading read() const;

    std::function<Reading()> source_;
    mutable std::mutex mutex_;
    mutable Reading last_;
    mutable Steady::time_point steady_since_;
    // Each is the last reading before a jump of the past day.
    mutable std::vector<Reading> before_jumps_;
};

}  // namespace dka

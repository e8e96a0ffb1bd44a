#pragma once

#include <array>
#include <cstdint>
#include <mutex>
#include <optional>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/net/io/ip.hpp"

namespace dka::net {

// A token bucket for each client, in a table of fixed size. When a row of the table is full, the client that has used
// least is forgotten, so a crowd of new addresses does not free a heavy user.
class RateLimiter {
public:
    struct Cost {
        std::size_t units = 0;
        // A client earns so many, and may use a minute's worth at once.
        std::size_t per_minute = 0;
    };

    RateLimiter();

    // It takes nothing unless the client has enough.
    bool try_charge(const IpAddress& client, Cost cost, Steady::time_point now);
    void add_debt(const IpAddress& client, Cost cost, Steady::time_point now);
    // Gives the time until the client has enough, and at least a second.
    Seconds wait_for(const IpAddress& client, Cost cost, Steady::time_point now);

private:
    struct Bucket {
        std::uint64_t client = 0;
        Steady::time_point full_at;
    };

    struct LockedBucket {
        std::unique_lock<std::mutex> lock;
        Steady::time_point& full_at;
    };

    LockedBucket bucket_of(const IpAddress& client, Steady::time_point now);

    std::uint64_t multiplier_;
    std::vector<std::array<Bucket, 4>> rows_;
    std::array<std::mutex, 64> locks_;
};

}  // namespace dka::net

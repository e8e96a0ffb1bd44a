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
    RateLimiter();

    // Nothing if the request may go ahead, or else how long to wait. A minute's allowance may be used at once.
    std::optional<Seconds> charge(const IpAddress& client, std::size_t per_minute, Steady::time_point now);

private:
    struct Bucket {
        std::uint64_t client = 0;
        Steady::time_point full_at;
    };

    std::uint64_t multiplier_;
    std::vector<std::array<Bucket, 4>> rows_;
    std::array<std::mutex, 64> locks_;
};

}  // namespace dka::net

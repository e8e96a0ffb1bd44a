#include "dka/net/io/rate_limiter.hpp"

#include <algorithm>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"

namespace dka::net {
namespace {

constexpr unsigned row_bits = 15;

}  // namespace

// A secret odd multiplier keeps clients from choosing addresses that share a row.
RateLimiter::RateLimiter() : multiplier_(from_big_endian(crypto::random_bytes(8)) | 1), rows_(1U << row_bits) {}

std::optional<Seconds> RateLimiter::charge(const IpAddress& client, std::size_t per_minute, Steady::time_point now) {
    constexpr Steady::duration minute = std::chrono::minutes(1);
    const std::uint64_t key = client_key(client);
    const std::size_t index = (key * multiplier_) >> (64 - row_bits);
    const std::lock_guard lock(locks_.at(index % locks_.size()));

    auto& row = rows_[index];
    auto* bucket = std::ranges::find(row, key, &Bucket::client);
    if (bucket == row.end()) {
        bucket = std::ranges::min_element(row, {}, &Bucket::full_at);
        *bucket = {key, now};
    }
    const auto full_at = std::max(bucket->full_at, now) + minute / static_cast<std::int64_t>(per_minute);
    if (full_at > now + minute) {
        return std::chrono::ceil<Seconds>(full_at - now - minute);
    }
    bucket->full_at = full_at;
    return std::nullopt;
}

}  // namespace dka::net

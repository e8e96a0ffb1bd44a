#include "dka/net/io/rate_limiter.hpp"

#include <algorithm>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"

namespace dka::net {
namespace {

constexpr unsigned row_bits = 15;
constexpr Steady::duration one_minute = std::chrono::minutes(1);

Steady::duration time_to_earn(RateLimiter::Cost cost) {
    return one_minute / static_cast<std::int64_t>(cost.per_minute) * static_cast<std::int64_t>(cost.units);
}

}  // namespace

// A secret odd multiplier keeps clients from choosing addresses that share a row.
RateLimiter::RateLimiter() : multiplier_(from_big_endian(crypto::random_bytes(8)) | 1), rows_(1U << row_bits) {}

RateLimiter::LockedBucket RateLimiter::bucket_of(const IpAddress& client, Steady::time_point now) {
    const std::uint64_t key = client_key(client);
    const std::size_t index = (key * multiplier_) >> (64 - row_bits);
    std::unique_lock lock(locks_.at(index % locks_.size()));
    auto& row = rows_[index];
    auto* bucket = std::ranges::find(row, key, &Bucket::client);
    if (bucket == row.end()) {
        bucket = std::ranges::min_element(row, {}, &Bucket::full_at);
        *bucket = {key, now};
    }
    bucket->full_at = std::max(bucket->full_at, now);
    return {std::move(lock), bucket->full_at};
}

bool RateLimiter::try_charge(const IpAddress& client, Cost cost, Steady::time_point now) {
    const LockedBucket bucket = bucket_of(client, now);
    const auto full_at = bucket.full_at + time_to_earn(cost);
    if (full_at > now + one_minute) {
        return false;
    }
    bucket.full_at = full_at;
    return true;
}

void RateLimiter::add_debt(const IpAddress& client, Cost cost, Steady::time_point now) {
    bucket_of(client, now).full_at += time_to_earn(cost);
}

Seconds RateLimiter::wait_for(const IpAddress& client, Cost cost, Steady::time_point now) {
    const auto full_at = bucket_of(client, now).full_at + time_to_earn(cost);
    return std::max(std::chrono::ceil<Seconds>(full_at - now - one_minute), Seconds(1));
}

}  // namespace dka::net

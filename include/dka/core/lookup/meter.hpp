#pragma once

#include "dka/base/base/live.hpp"
#include "dka/core/lookup/settings.hpp"
#include "dka/net/http/message.hpp"
#include "dka/net/io/rate_limiter.hpp"

namespace dka::lookup {

// Counts requests against their client's limits.lookups_per_minute. Any thread may call it.
class Meter {
public:
    // Its allowance is `multiple` times as large.
    explicit Meter(const Live<Settings>& settings, std::size_t multiple = 1)
        : settings_(settings), multiple_(multiple) {}

    // Each call that returns a response gives the 429 if the client is over its limit, and else null.
    http::SharedResponse charge(const http::Request& request);

    // These two are for answers with an ETag. A 304 shows that the client knew the answer, so it lists nothing and
    // costs a tenth; whatever else a conditional request gets must be paid for in full before it is sent.
    http::SharedResponse charge_ahead(const http::Request& request);
    http::SharedResponse settle(const http::Request& request, const http::Response& response);

    // The cost of an answer is known only once it is made, so it may put the client in debt.
    void charge_for_reading(const http::Request& request, std::size_t bytes);
    http::SharedResponse refuse_if_in_debt(const http::Request& request);

private:
    http::SharedResponse take(const http::Request& request, std::size_t cost, Steady::time_point now);
    std::size_t per_minute() const;

    const Live<Settings>& settings_;
    std::size_t multiple_;
    net::RateLimiter limiter_;
};

}  // namespace dka::lookup

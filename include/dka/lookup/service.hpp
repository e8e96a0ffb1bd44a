#pragma once

#include <string>
#include <vector>

#include "dka/base/live.hpp"
#include "dka/http/message.hpp"
#include "dka/net/rate_limiter.hpp"
#include "dka/store/store.hpp"

namespace dka::lookup {

struct Settings {
    std::vector<Domain> domains;
    std::size_t lookups_per_minute = 0;
    std::vector<net::Network> trusted_networks;
    // The JSON of the service root.
    std::string description;
};

// The routes of §7.
class Service {
public:
    Service(store::Store& store, const Live<Settings>& settings) : store_(store), settings_(settings) {}

    std::vector<http::Route> routes();

private:
    http::Answer look_up(const http::Request& request);
    http::SharedResponse read(const RecordName& name);

    store::Store& store_;
    const Live<Settings>& settings_;
    net::RateLimiter limiter_;
};

}  // namespace dka::lookup

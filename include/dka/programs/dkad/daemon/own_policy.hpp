#pragma once

#include "dka/base/base/live.hpp"
#include "dka/net/http/message.hpp"
#include "dka/programs/dkad/config/config.hpp"

// Serves the MTA-STS policy of our own hostname, so that a reply's token is as safe as our letter's.
namespace dka::daemon {

struct OwnPolicy {
    std::string host;
    // Null if there is none.
    http::SharedResponse response;

    static OwnPolicy of(const config::Config& config);
};

http::Route policy_route(const Live<OwnPolicy>& policy);

}  // namespace dka::daemon

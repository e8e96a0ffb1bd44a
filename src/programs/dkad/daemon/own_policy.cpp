#include "dka/programs/dkad/daemon/own_policy.hpp"

#include "dka/base/base/text.hpp"

namespace dka::daemon {

OwnPolicy OwnPolicy::of(const config::Config& config) {
    OwnPolicy own{delivery::policy_host(config.hostname())};
    if (!config.mta_sts.hosts.empty()) {
        own.response = std::make_shared<const http::Response>(http::Response(
            200, {{"Content-Type", "text/plain"}, {"Cache-Control", "no-cache"}}, config.mta_sts.text()));
    }
    return own;
}

http::Route policy_route(const Live<OwnPolicy>& policy) {
    return {std::string(delivery::policy_path), [&policy](const http::Request& request) -> http::Answer {
                const auto own = policy.get();
                // Under another name of ours, it would become the policy of that name's domain.
                std::string_view host = request.host;
                return own->response && equals_nocase(take_until(host, ':'), own->host) ? own->response
                                                                                        : http::nothing_here();
            }};
}

}  // namespace dka::daemon

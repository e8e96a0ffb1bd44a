#pragma once

#include <map>

#include "dka/core/delivery/transport.hpp"

namespace dka::delivery {

// Discovers, fetches and remembers domains' MTA-STS policies (RFC 8461 3).
class PolicyFinder {
public:
    enum class Fetch { if_due, always };

    // Without a cache, it finds none.
    PolicyFinder(net::Resolver& resolver, net::Authorities authorities, std::uint16_t port,
                 std::optional<PolicyCache> cache)
        : resolver_(resolver), authorities_(std::move(authorities)), port_(port), cache_(std::move(cache)) {}

    net::Task<FoundPolicy> find(const Domain& domain, Fetch fetch);

private:
    struct FailedFetch {
        std::string id;
        std::string error;
        Steady::time_point forget_at;
    };

    net::Task<Result<StsPolicy>> fetch_unless_it_just_failed(const Domain& domain, const std::string& id,
                                                             Seconds timeout);
    Result<StsPolicy> download(const Domain& domain, Seconds timeout, const std::atomic<bool>& is_cancelled) const;

    net::Resolver& resolver_;
    net::Authorities authorities_;
    std::uint16_t port_;
    std::optional<PolicyCache> cache_;
    std::map<std::string, FailedFetch> failures_;
    Workers cache_calls_{"policy-cache", 2};
    // libcurl blocks, and a slow host must hold up no other domain's mail, so each delivery may have a thread.
    Workers downloads_{"policy", 256};
};

}  // namespace dka::delivery

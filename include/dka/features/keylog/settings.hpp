#pragma once

#include "dka/formats/tlog/checkpoint.hpp"
#include "dka/net/dns/resolver.hpp"
#include "dka/net/fetch/url.hpp"
#include "dka/net/tls/client_tls.hpp"

namespace dka::keylog {

struct WitnessAddress {
    tlog::Verifier key;
    // Of its add-checkpoint call.
    net::WebUrl url;

    // "VKEY URL", where the URL is its submission prefix.
    static Result<WitnessAddress> parse(std::string_view text);
};

struct Witnessing {
    std::vector<WitnessAddress> witnesses;
    net::Authorities authorities;
    // Null for the system's.
    net::Resolver* resolver = nullptr;
};

}  // namespace dka::keylog

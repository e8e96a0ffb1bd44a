#pragma once

#include "dka/net/client_tls.hpp"
#include "dka/net/resolver.hpp"
#include "dka/net/url.hpp"
#include "dka/tlog/checkpoint.hpp"

namespace dka::transparency {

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

}  // namespace dka::transparency

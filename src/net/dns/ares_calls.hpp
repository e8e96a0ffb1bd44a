#pragma once

#include <ares.h>

#include "dka/net/dns/resolver.hpp"

// The calls that differ from one generation of c-ares to the next.
namespace dka::net::ares {

struct Settings {
    ares_options options;
    // The ARES_OPT_ bits of those that are set.
    int chosen;
};

struct Query {
    std::string name;
    DnsType type;
    std::function<void(DnsAnswer)> done;
};

// They turn the cache off, and give each server some seconds to answer.
Settings settings();

// Asks for the AD bit too (RFC 6840 5.7), which only a query that we build ourselves can do.
void send(ares_channel channel, Query query);

}  // namespace dka::net::ares

#pragma once

#include "dka/core/delivery/transport.hpp"

// What DNS says about the way to a domain: its mail hosts (RFC 5321 5.1), and their TLSA records (RFC 7672 2).
namespace dka::delivery {

// Wider than a mail domain: Cloudflare's hosts have an underscore.
bool is_host_name(std::string_view text);

struct Route {
    // The best first.
    std::vector<std::string> hosts;
    // A resolver that we trust vouches for that list.
    bool is_signed = false;
    // The domain, and what it is an alias of.
    std::vector<std::string> domain_names;
};

// The error is what becomes of the domain's mail.
net::Task<Result<Route, Delivery>> find_route(net::Resolver& resolver, const Domain& domain);

struct MailHost {
    std::vector<net::IpAddress> addresses;
    // The name that has signed TLSA records; empty if there is none.
    std::string tlsa_base;
    std::vector<std::string> tlsa;
};

// After an error, the host must not be used.
net::Task<Result<MailHost>> find_mail_host(net::Resolver& resolver, const std::string& host, std::uint16_t port);

}  // namespace dka::delivery

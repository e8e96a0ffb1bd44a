#pragma once

#include "dka/net/dns/resolver.hpp"

// systemd-resolved answers by itself for the machine's own name and for those in /etc/hosts, on both of its addresses.
// Such a name then has a local address, and no MX or TXT record, whatever public DNS says.
namespace dka::doctor {

bool is_systemd_resolved(const net::Resolver& resolver);

bool is_answered_locally(net::Resolver& resolver, const std::string& host);

}  // namespace dka::doctor

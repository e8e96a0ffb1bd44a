#pragma once

#include <string_view>

#include "dka/net/dns/resolver.hpp"

namespace dka::net {

// Reads a DNS response to a query of this type.
DnsAnswer read_dns_answer(std::string_view packet, DnsType type);

}  // namespace dka::net

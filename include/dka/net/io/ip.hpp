#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include <boost/asio/ip/network_v6.hpp>
#include <boost/asio/ip/tcp.hpp>

#include "dka/base/base/quota.hpp"
#include "dka/base/base/result.hpp"

namespace dka::net {

using IpAddress = boost::asio::ip::address;
using Endpoint = boost::asio::ip::tcp::endpoint;

// These two give IPv4 for its IPv6-mapped form, so that one address has one value.
std::optional<IpAddress> parse_ip(std::string_view text);
// The bytes are 4 or 16, in network order.
IpAddress ip_from_bytes(std::string_view bytes);
std::string bytes_of(const IpAddress& address);
// An IPv6 address gets brackets.
std::string in_url(const IpAddress& address);

// Per-client limits count by this: an IPv4 address, or the /64 of an IPv6 one.
std::uint64_t client_key(const IpAddress& address);
// The same in words.
std::string client_name(const IpAddress& address);

// It takes 192.0.2.1:25 or [2001:db8::1]:25. The port may be left out only where there is a default.
Result<Endpoint> parse_endpoint(std::string_view text, std::uint16_t default_port = 0);
std::string to_string(const Endpoint& endpoint);

class Network {
public:
    // It takes 192.0.2.0/24, or a single address.
    static Result<Network> parse(std::string_view text);
    bool contains(const IpAddress& address) const;

private:
    // IPv4 is held in its mapped form, so that ::/0 covers every client.
    boost::asio::ip::network_v6 network_;
};

bool is_in(const IpAddress& address, std::span<const Network> networks);

ClientId client_id(const IpAddress& address, std::span<const Network> exempt_networks);

}  // namespace dka::net

#pragma once

#include <span>
#include <string_view>

#include "dka/net/http/message.hpp"

namespace dka::http {

constexpr std::size_t largest_request = 8 * 1024;

enum class Parsed { complete, incomplete, malformed, too_large, unknown_coding };

// Reads one request head, and takes it off `input` if it is complete. No route takes a body, so a request that
// announces one is marked as the last of its connection.
Parsed parse_request(std::string_view& input, Request& request);

// The nearest address in X-Forwarded-For that is not one of our proxies. Those further left are the client's own claim.
net::IpAddress forwarded_client(const net::IpAddress& peer, std::string_view forwarded_for,
                                std::span<const net::Network> proxies);

}  // namespace dka::http

#pragma once

#include <optional>
#include <string_view>

#include "dka/net/io/ip.hpp"

namespace dka::net {

// What a proxy says first, in version 1 or 2 of HAProxy's PROXY protocol.
struct ProxyHeader {
    enum class Status { complete, incomplete, invalid };

    Status status = Status::invalid;
    std::size_t length = 0;
    // Absent when the proxy speaks for itself, as in a health check.
    std::optional<IpAddress> client;
};

ProxyHeader read_proxy_header(std::string_view input);

}  // namespace dka::net

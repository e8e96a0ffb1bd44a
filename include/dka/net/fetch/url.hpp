#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "dka/net/io/ip.hpp"

namespace dka::net {

// A URL of any scheme, as libcurl takes it apart.
struct UrlParts {
    // It is in lower case.
    std::string scheme;
    bool has_login = false;
    // An IPv6 address has its brackets.
    std::string host;
    std::optional<std::uint16_t> port;
    // It has a path, a query or a fragment.
    bool names_a_resource = false;

    static std::optional<UrlParts> read(std::string_view text);
    // Returns nothing if the host is a name.
    std::optional<IpAddress> address() const;
};

// An http or https URL without a login.
struct WebUrl {
    // Exactly as it was given.
    std::string text;
    // An IPv6 address has its brackets.
    std::string host;
    std::uint16_t port = 0;
    bool has_tls = false;

    static std::optional<WebUrl> read(std::string_view text);
    bool names_an_address() const;
    bool is_loopback() const;
};

}  // namespace dka::net

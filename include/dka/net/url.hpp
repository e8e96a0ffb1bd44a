#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace dka::net {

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

#include "dka/base/base/text.hpp"
#include "dka/core/delivery/transport.hpp"
#include "dka/net/fetch/url.hpp"

namespace dka::delivery {

Result<RelayUrl> RelayUrl::parse_as(std::string_view text, std::string_view scheme, std::uint16_t plain_port,
                                    std::uint16_t tls_port) {
    const bool starts_with_tls = starts_with_nocase(text, fmt::format("{}s://", scheme));
    if (!starts_with_tls && !starts_with_nocase(text, fmt::format("{}://", scheme))) {
        return fail("it must start with {0}:// or {0}s://", scheme);
    }
    // A password with a slash in it makes libcurl read the rest as a path, or refuse it all.
    if (contains(text, "@")) {
        return fail("the user name and password do not belong in the URL");
    }
    const net::UrlParts parts = net::UrlParts::read(text).value_or(net::UrlParts());
    const auto address = parts.address();
    const auto name = Domain::parse(parts.host);
    if ((!address && !name) || parts.port == 0 || parts.names_a_resource) {
        return fail("it must look like {}s://mail.example.com:{}", scheme, tls_port);
    }
    return RelayUrl{starts_with_tls, address ? address->to_string() : name->str(),
                    parts.port.value_or(starts_with_tls ? tls_port : plain_port)};
}

std::string RelayUrl::str(std::string_view scheme) const {
    const auto address = net::parse_ip(host);
    return fmt::format("{}{}://{}:{}", scheme, starts_with_tls ? "s" : "", address ? net::in_url(*address) : host,
                       port);
}

bool RelayUrl::is_loopback() const {
    const auto address = net::parse_ip(host);
    return address ? address->is_loopback() : host == "localhost";
}

}  // namespace dka::delivery

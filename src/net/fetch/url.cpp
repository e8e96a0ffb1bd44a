#include "dka/net/fetch/url.hpp"

#include <curl/curl.h>

#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"

namespace dka::net {
namespace {

std::optional<IpAddress> address_in(std::string_view host) {
    return parse_ip(host.starts_with('[') ? host.substr(1, host.size() - 2) : host);
}

}  // namespace

std::optional<UrlParts> UrlParts::read(std::string_view text) {
    const Owned<CURLU, curl_url_cleanup> url(curl_url());
    if (!url || text.find('\0') != std::string_view::npos ||
        curl_url_set(url.get(), CURLUPART_URL, std::string(text).c_str(), CURLU_NON_SUPPORT_SCHEME) != CURLUE_OK) {
        return std::nullopt;
    }
    const auto part = [&](CURLUPart which) {
        char* found = nullptr;
        curl_url_get(url.get(), which, &found, 0);
        const Owned<char, curl_free> owned(found);
        return found != nullptr ? std::optional<std::string>(found) : std::nullopt;
    };
    const auto port = parse_number(part(CURLUPART_PORT).value_or(""));
    return UrlParts{
        .scheme = part(CURLUPART_SCHEME).value_or(""),
        .has_login = part(CURLUPART_USER) || part(CURLUPART_PASSWORD),
        .host = part(CURLUPART_HOST).value_or(""),
        .port = port ? std::optional(static_cast<std::uint16_t>(*port)) : std::nullopt,
        .names_a_resource = part(CURLUPART_PATH) != "/" || part(CURLUPART_QUERY) || part(CURLUPART_FRAGMENT)};
}

std::optional<IpAddress> UrlParts::address() const {
    return address_in(host);
}

std::optional<WebUrl> WebUrl::read(std::string_view text) {
    const auto parts = UrlParts::read(text);
    if (!parts || !is_among(parts->scheme, std::array{"http", "https"}) || parts->has_login) {
        return std::nullopt;
    }
    const bool has_tls = parts->scheme == "https";
    return WebUrl{std::string(text), parts->host, parts->port.value_or(has_tls ? 443 : 80), has_tls};
}

bool WebUrl::names_an_address() const {
    return address_in(host).has_value();
}

bool WebUrl::is_loopback() const {
    const auto address = address_in(host);
    return address ? address->is_loopback() : equals_nocase(host, "localhost");
}

}  // namespace dka::net

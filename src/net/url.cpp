#include "dka/net/url.hpp"

#include <curl/curl.h>

#include "dka/base/owned.hpp"
#include "dka/base/text.hpp"
#include "dka/net/ip.hpp"

namespace dka::net {
namespace {

std::optional<IpAddress> address_in(std::string_view host) {
    return IpAddress::parse(host.starts_with('[') ? host.substr(1, host.size() - 2) : host);
}

}  // namespace

std::optional<WebUrl> WebUrl::read(std::string_view text) {
    WebUrl parsed{std::string(text)};
    const Owned<CURLU, curl_url_cleanup> url(curl_url());
    const auto part = [&](CURLUPart which) {
        char* found = nullptr;
        curl_url_get(url.get(), which, &found, CURLU_DEFAULT_PORT);
        const Owned<char, curl_free> owned(found);
        return std::string(found != nullptr ? found : "");
    };
    if (!url || curl_url_set(url.get(), CURLUPART_URL, parsed.text.c_str(), 0) != CURLUE_OK ||
        !is_among(part(CURLUPART_SCHEME), std::array{"http", "https"}) || !part(CURLUPART_USER).empty()) {
        return std::nullopt;
    }
    parsed.host = part(CURLUPART_HOST);
    parsed.port = static_cast<std::uint16_t>(parse_number(part(CURLUPART_PORT)).value_or(0));
    parsed.has_tls = part(CURLUPART_SCHEME) == "https";
    return parsed;
}

bool WebUrl::names_an_address() const {
    return address_in(host).has_value();
}

bool WebUrl::is_loopback() const {
    const auto address = address_in(host);
    return address ? address->is_loopback() : equals_nocase(host, "localhost");
}

}  // namespace dka::net

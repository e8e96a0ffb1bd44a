#include "dka/features/keylog/settings.hpp"

#include "dka/base/base/text.hpp"

namespace dka::keylog {

Result<WitnessAddress> WitnessAddress::parse(std::string_view text) {
    text = trim(text);
    const std::size_t gap = std::min(text.size(), text.find_first_of(" \t\r\n"));
    std::string_view prefix = trim(text.substr(gap));
    prefix.remove_suffix(prefix.ends_with('/') ? 1 : 0);
    const auto url = net::WebUrl::read(fmt::format("{}/add-checkpoint", prefix));
    if (!url || prefix.find_first_of("?#") != std::string_view::npos || prefix.ends_with('/')) {
        return fail("a witness is its verifier key, a space, and a URL such as https://witness.example.org");
    }
    if (!url->has_tls && !url->is_loopback()) {
        return fail("the URL of a witness must be https, unless it is on loopback");
    }
    return tlog::Verifier::parse(text.substr(0, gap), tlog::Verifier::Kind::witness)
        .map([&](tlog::Verifier key) { return WitnessAddress{std::move(key), *url}; })
        .map_error([&](const std::string& why) { return fmt::format("the key of {}: {}", url->host, why); });
}

}  // namespace dka::keylog

#include "dka/formats/keyfile/identity.hpp"

#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/certificates.hpp"
#include "dka/formats/protocol/excerpt.hpp"
#include "found_keys.hpp"

namespace dka::keyfile {
namespace {

std::vector<KnownKey> openpgp_keys_in(std::string_view file) {
    const std::string packets = pgp::packets_of(file).value_or("");
    std::vector<KnownKey> keys;
    for (const pgp::Certificate& certificate :
         pgp::certificates_in(packets).value_or(std::vector<pgp::Certificate>())) {
        const std::vector<pgp::Component>& components = certificate.components;
        const auto user_id = std::ranges::find(components, pgp::Tag::user_id,
                                               [](const pgp::Component& each) { return each.packet.tag; });
        // A lone packet could be chance.
        if (!components.empty() || !certificate.primary.signatures.empty()) {
            keys.push_back({fmt::format("OpenPGP version {}", certificate.key.version),
                            pgp::printed(certificate.key.fingerprint),
                            user_id != components.end() ? excerpt_of(user_id->packet.body) : ""});
        }
    }
    return keys;
}

Identity cut_to(std::size_t most, Identity identity) {
    const std::size_t kept = std::min(identity.keys.size(), most);
    identity.unlisted += identity.keys.size() - kept;
    identity.keys.resize(kept);
    return identity;
}

}  // namespace

Identity Identity::shortened() const {
    return cut_to(most_shown_keys, *this);
}

Identity identify(std::string_view file) {
    Identity identity{openpgp_keys_in(file)};
    for (FoundKey& key : keys_outside_openpgp(file)) {
        identity.keys.push_back(std::move(key.known));
    }
    return cut_to(most_keys, std::move(identity));
}

Comparison Comparison::of(const Identity& before, const Identity& after) {
    Comparison comparison{.come = {.unlisted = after.unlisted}};
    for (const KnownKey& key : after.keys) {
        (is_among(key, before.keys) ? comparison.stay : comparison.come).keys.push_back(key);
    }
    // Otherwise a key that seems to go may be among those that are not listed.
    if (after.unlisted == 0) {
        std::ranges::copy_if(before.keys, std::back_inserter(comparison.go.keys),
                             [&](const KnownKey& key) { return !is_among(key, after.keys); });
        comparison.go.unlisted = before.unlisted;
    }
    return comparison;
}

}  // namespace dka::keyfile

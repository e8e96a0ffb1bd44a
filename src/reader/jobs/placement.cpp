#include "placement.hpp"

#include <algorithm>
#include <set>

namespace dka::jobs {
namespace {

using namespace pgp;

bool is_for(const Signature& signature, Tag tag) {
    switch (signature.purpose) {
        case Purpose::direct:
        case Purpose::key_revocation:
            return tag == Tag::public_key;
        case Purpose::binding:
        case Purpose::subkey_revocation:
            return tag == Tag::public_subkey;
        case Purpose::certification:
        case Purpose::certification_revocation:
            return tag == Tag::user_id || tag == Tag::user_attribute;
        case Purpose::consent:
        case Purpose::other:
            break;
    }
    return false;
}

// A client may know of a designated revoker that this copy does not name, so a key's revocation stays whoever made it.
bool is_wanted(const Signature& signature, const Certificate& certificate) {
    if (signature.purpose == Purpose::certification_revocation) {
        return has_authority(signature, certificate);
    }
    return signature.is_revocation() || signature.may_be_by(certificate.key.fingerprint);
}

struct Place {
    const Certificate* certificate;
    Component* component;

    bool takes(const Signature& signature) const {
        return is_for(signature, component->packet.tag) && is_wanted(signature, *certificate);
    }

    // A signature carries the first two bytes of its hash, which tell without any key.
    bool is_signed_by(const Signature& signature) const {
        const auto digest = takes(signature) ? signature.digest_of(subject_of(*certificate, *component)) : std::nullopt;
        return digest && digest->substr(0, 2) == signature.digest_start;
    }
};

const Place* place_for(const Signature& signature, const Place& found_at, const std::vector<Place>& places) {
    if (found_at.is_signed_by(signature)) {
        return &found_at;
    }
    auto place = std::ranges::find_if(places, [&](const Place& each) { return each.is_signed_by(signature); });
    // Some programs write those two bytes wrongly, and some hashes are unknown here.
    if (place == places.end() && !found_at.takes(signature)) {
        place = std::ranges::find_if(places, [&](const Place& each) {
            return each.component == &each.certificate->primary && each.takes(signature) &&
                   has_authority(signature, *each.certificate);
        });
    }
    if (place != places.end()) {
        return &*place;
    }
    return found_at.takes(signature) ? &found_at : nullptr;
}

}  // namespace

std::string subject_of(const Certificate& certificate, const Component& component) {
    const std::string key = certificate.primary.packet.hashed_form();
    return &component == &certificate.primary ? key : key + component.packet.hashed_form();
}

bool has_authority(const Signature& signature, const Certificate& certificate) {
    const auto is_its_maker = [&](std::string_view fingerprint) { return signature.may_be_by(fingerprint); };
    return is_its_maker(certificate.key.fingerprint) || std::ranges::any_of(certificate.revokers, is_its_maker);
}

void place_signatures(std::vector<Certificate>& certificates) {
    std::vector<Place> places;
    for (Certificate& certificate : certificates) {
        places.push_back({&certificate, &certificate.primary});
        for (Component& component : certificate.components) {
            places.push_back({&certificate, &component});
        }
    }
    std::vector<std::pair<Component*, Signature>> placed;
    std::set<std::pair<Component*, std::string_view>> seen;
    for (const Place& found_at : places) {
        for (Signature& signature : std::exchange(found_at.component->signatures, {})) {
            const auto wants_it = [&](const Certificate& each) { return is_wanted(signature, each); };
            const Place* place =
                std::ranges::any_of(certificates, wants_it) ? place_for(signature, found_at, places) : nullptr;
            if (place != nullptr && seen.emplace(place->component, signature.body).second) {
                placed.emplace_back(place->component, std::move(signature));
            }
        }
    }
    for (auto& [component, signature] : placed) {
        component->signatures.push_back(std::move(signature));
    }
}

}  // namespace dka::jobs

#include "verifying.hpp"

#include <algorithm>

#include "dka/base/base/keys.hpp"
#include "rnp.hpp"

namespace dka::jobs {
namespace {

using namespace pgp;
using UserIdHandle = Owned<rnp_uid_handle_st, rnp_uid_handle_destroy>;
using SignatureHandle = Owned<rnp_signature_handle_st, rnp_signature_handle_destroy>;

rnp::Key key_in(const rnp::Keyring& keyring, const std::optional<Key>& key) {
    rnp_key_handle_t found = nullptr;
    if (key && key->version == 4) {
        rnp_locate_key(keyring.get(), "fingerprint", printed(key->fingerprint).c_str(), &found);
    }
    return rnp::Key(found);
}

SignatureHandle only_signature_in(const rnp::Keyring& keyring, const Key& primary, const Packet& packet) {
    rnp_signature_handle_t signature = nullptr;
    rnp_uid_handle_t user_id = nullptr;
    if (packet.tag == Tag::public_subkey) {
        rnp_key_get_signature_at(key_in(keyring, Key::parse(packet)).get(), 0, &signature);
    } else if (const rnp::Key key = key_in(keyring, primary); rnp_key_get_uid_handle_at(key.get(), 0, &user_id) == 0) {
        rnp_uid_get_signature_at(UserIdHandle(user_id).get(), 0, &signature);
    }
    return SignatureHandle(signature);
}

// RFC 9580 5.2.3.4 and 5.2.3.5: Ed25519 and Ed448 sign the hash, and key and signature are bare.
bool is_good_eddsa(const Signature& signature, const std::optional<Key>& signer, std::string_view subject) {
    if (!signer || (signer->algorithm != 27 && signer->algorithm != 28) || signature.algorithm != signer->algorithm) {
        return false;
    }
    const auto digest = signature.digest_of(subject);
    return digest && digest->size() >= 32 && crypto::verifies_eddsa(signer->material, signature.value, *digest);
}

bool is_in_force(const Signature& signature, std::uint64_t now) {
    return signature.created_at <= now && (signature.lifetime == 0 || now - signature.created_at < signature.lifetime);
}

}  // namespace

SelfSignatures::SelfSignatures(const Certificate& certificate, std::uint64_t now)
    : certificate_(certificate),
      now_(now),
      can_read_key_(key_in(rnp::Keyring(certificate.primary.packet.framed()), certificate.key) != nullptr) {}

bool SelfSignatures::can_verify(const Component& component) const {
    if (!can_read_key_ || component.packet.tag != Tag::public_subkey) {
        return can_read_key_;
    }
    const rnp::Keyring keyring(certificate_.primary.packet.framed() + component.packet.framed());
    return key_in(keyring, Key::parse(component.packet)) != nullptr;
}

bool SelfSignatures::is_good(const Component& component, const Signature& signature) const {
    if (!can_read_key_) {
        return false;
    }
    // One at a time: librnp does not say which packet a verdict is about, nor which packets it has passed over.
    rnp::Keyring keyring;
    rnp_set_timestamp(keyring.get(), is_in_force(signature, now_) ? now_ : signature.created_at);
    keyring.add(certificate_.primary.packet.framed() + component.packet.framed() +
                Packet{Tag::signature, signature.body}.framed());
    return rnp_signature_is_valid(only_signature_in(keyring, certificate_.key, component.packet).get(), 0) == 0;
}

const Signature* SelfSignatures::latest_good(const Component& component, std::uint32_t least_hash) const {
    std::vector<const Signature*> candidates;
    for (const Signature& each : component.signatures) {
        if (!each.is_revocation() && each.hash_algorithm >= least_hash && is_in_force(each, now_)) {
            candidates.push_back(&each);
        }
    }
    std::ranges::stable_sort(candidates, std::greater(), &Signature::created_at);
    const auto found = std::ranges::find_if(candidates, [&](const auto* each) { return is_good(component, *each); });
    return found != candidates.end() ? *found : nullptr;
}

bool SelfSignatures::proves(const Component& component) const {
    const std::string subject = subject_of(certificate_, component);
    return std::any_of(component.signatures.rbegin(), component.signatures.rend(), [&](const Signature& each) {
        if (component.packet.tag != Tag::public_subkey) {
            return is_good_eddsa(each, certificate_.key, subject) || is_good(component, each);
        }
        // librnp checks the subkey's consent as part of a binding that lets it sign.
        const Signature consent = Signature::parse(each.embedded);
        return (consent.purpose == Purpose::consent && is_good_eddsa(consent, Key::parse(component.packet), subject)) ||
               (each.purpose == Purpose::binding && each.grants_signing && is_good(component, each));
    });
}

}  // namespace dka::jobs

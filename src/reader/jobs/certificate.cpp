#include <algorithm>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "dka/reader/jobs/answers.hpp"
#include "validity.hpp"
#include "verifying.hpp"

// Chooses the packets that are served. A self-signature is never dropped for failing a check, since another program
// may take it, and it may be the one that revokes or shortens: only whole user IDs and subkeys are.
namespace dka::jobs {
namespace {

using namespace pgp;
using requests::KeyPart;

// Clients fold ASCII case, as the directory does.
bool names_address(const Component& user_id, const Address& address) {
    const auto named = openpgp::address_in_user_id(user_id.packet.body);
    return user_id.packet.tag == Tag::user_id && named && equals_nocase(named->str(), address.str());
}

class Cleaning {
public:
    explicit Cleaning(const Certificate& certificate)
        : certificate_(certificate), now_(to_unix(SystemClock().now())), self_signatures_(certificate, now_) {}

    // Nothing if the key is not for this address.
    std::optional<requests::PublicKey> for_address(const Address& address) {
        const Component& primary = certificate_.primary;
        key_.primary = part_for(primary, printed(certificate_.key.fingerprint));
        key_.minimal = key_.primary.whole();
        for (const Component& component : certificate_.components) {
            if (component.packet.tag != Tag::public_subkey) {
                add_user_id(component, address);
            }
        }
        if (key_.user_ids.empty()) {
            return std::nullopt;
        }
        // What only revokes is served whatever else it lacks.
        const auto loss = key_.primary.is_revoked ? std::nullopt : lost_limit();
        if (loss && (!std::ranges::all_of(key_.user_ids, &KeyPart::is_revoked) ||
                     Expiry::of(certificate_, all_user_ids_).earliest() <= now_)) {
            throw Failure("{}", *loss);
        }
        for (const Component& component : certificate_.components) {
            if (const auto subkey =
                    component.packet.tag == Tag::public_subkey ? Key::parse(component.packet) : std::nullopt;
                subkey && (!loss || is_revoked(component, certificate_))) {
                add_subkey(component, *subkey);
            }
        }
        key_.facts = facts();
        return std::move(key_);
    }

private:
    void add_user_id(const Component& user_id, const Address& address) {
        all_user_ids_.push_back(user_id);
        if (!names_address(user_id, address) || user_id.signatures.empty()) {
            if (is_revoked(user_id, certificate_)) {
                key_.revoked_elsewhere.push_back(part_for(user_id, std::string(user_id.packet.body)));
            }
            return;
        }
        const bool is_proved = self_signatures_.proves(user_id);
        if (is_proved || !self_signatures_.can_verify(user_id)) {
            kept_user_ids_.push_back(user_id);
            key_.primary.is_proved = key_.primary.is_proved || is_proved;
            key_.user_ids.push_back(part_for(user_id, std::string(user_id.packet.body)));
            key_.minimal += minimal(user_id);
        }
    }

    void add_subkey(const Component& component, const Key& subkey) {
        const std::vector<Signature>& signatures = component.signatures;
        const bool has_revocation = std::ranges::any_of(signatures, &Signature::is_revocation);
        const bool is_bound = std::any_of(signatures.rbegin(), signatures.rend(), [&](const Signature& each) {
            return self_signatures_.is_good(component, each);
        });
        if (signatures.empty() || (!is_bound && !has_revocation && self_signatures_.can_verify(component))) {
            return;
        }
        KeyPart& part = key_.subkeys.emplace_back(part_for(component, printed(subkey.fingerprint)));
        part.is_proved = key_.primary.is_proved && self_signatures_.proves(component);
        if (!is_bound || has_revocation || Deadline::in(binding_of(component), subkey).at > now_) {
            key_.minimal += minimal(component);
        }
    }

    KeyPart part_for(const Component& component, std::string name) const {
        KeyPart part{.packet = component.packet.framed(),
                     .name = std::move(name),
                     .is_revoked = is_revoked(component, certificate_)};
        for (const Signature& signature : component.signatures) {
            part.signatures.push_back(Packet{Tag::signature, signature.body}.framed());
        }
        return part;
    }

    // A signature is superseded only by one that every client takes: good, in force, and of SHA-2 or later.
    std::string minimal(const Component& component) const {
        constexpr std::uint32_t sha256 = 8;
        const Signature* current = self_signatures_.latest_good(component, sha256);
        std::string packets = component.packet.framed();
        for (const Signature& each : component.signatures) {
            if (current == nullptr || each.created_at >= current->created_at || each.is_revocation() ||
                !each.revokers.empty()) {
                packets += Packet{Tag::signature, each.body}.framed();
            }
        }
        return packets;
    }

    std::set<std::string_view> revokers_named_in(const std::vector<Component>& user_ids) const {
        std::set<std::string_view> revokers;
        add_revokers(revokers, certificate_.primary, certificate_.key);
        for (const Component& user_id : user_ids) {
            add_revokers(revokers, user_id, certificate_.key);
        }
        return revokers;
    }

    // For a client that passes over false and expired signatures.
    Expiry verified_expiry(std::vector<Component> user_ids) const {
        for (Component& user_id : user_ids) {
            const Signature* current = self_signatures_.latest_good(user_id, 0);
            std::erase_if(user_id.signatures, [&, body = current != nullptr ? current->body : ""](const auto& each) {
                return each.is_revocation() ? !self_signatures_.is_good({user_id.packet}, each) : each.body != body;
            });
        }
        return Expiry::of(certificate_, user_ids);
    }

    // Keeping another address's user ID for the sake of its signature would publish a name that nobody has verified.
    std::optional<std::string_view> lost_limit() const {
        if (kept_user_ids_.size() == all_user_ids_.size()) {
            return std::nullopt;
        }
        if (Expiry::of(certificate_, kept_user_ids_).outlasts(Expiry::of(certificate_, all_user_ids_)) ||
            verified_expiry(kept_user_ids_).outlasts(verified_expiry(all_user_ids_))) {
            return translatable(
                "its expiry stands on a user ID for another address, which is not served; set it again for the "
                "whole key, as `gpg --quick-set-expire` does");
        }
        if (!std::ranges::includes(revokers_named_in(kept_user_ids_), revokers_named_in(all_user_ids_))) {
            return translatable(
                "a revoker is designated only on a user ID for another address, which is not served; designate it "
                "again for the whole key, as `addrevoker` in `gpg --edit-key` does");
        }
        return std::nullopt;
    }

    requests::KeyFacts facts() const {
        const auto signed_at = [](const Component& component) {
            const Signature* binding = binding_of(component);
            return binding != nullptr ? binding->created_at : 0;
        };
        const std::uint32_t latest = signed_at(std::ranges::max(kept_user_ids_, {}, signed_at));
        const std::uint64_t end = Expiry::of(certificate_, all_user_ids_).by_gnupg.at;
        const Key& key = certificate_.key;
        return {key.version,
                key.algorithm,
                key.bits(),
                key.created_at,
                end > UINT32_MAX ? 0 : end,
                std::max(latest, signed_at(certificate_.primary))};
    }

    const Certificate& certificate_;
    std::uint64_t now_;
    SelfSignatures self_signatures_;
    // Photos too.
    std::vector<Component> all_user_ids_;
    std::vector<Component> kept_user_ids_;
    requests::PublicKey key_;
};

}  // namespace

Checked<requests::Certificate> answer(const requests::ReadCertificate& request) try {
    const std::string packets = value_or_throw(packets_of(request.key));
    std::vector<Certificate> certificates = value_or_throw(certificates_in(packets));
    place_signatures(certificates);
    requests::Certificate served;
    for (const Certificate& certificate : certificates) {
        if (auto key = Cleaning(certificate).for_address(request.address)) {
            served.keys.push_back(std::move(*key));
        }
    }
    if (served.keys.empty()) {
        throw Failure("{}", translatable("it has no user ID, with a good self-signature, for your address"));
    }
    return served;
} catch (const Failure& fault) {
    return reject_with(fault.what() == holds_secrets ? Reason::key_private : Reason::key_invalid, {fault.what()});
}

}  // namespace dka::jobs

#include "validity.hpp"

#include <algorithm>
#include <tuple>

namespace dka::jobs {

using namespace pgp;

const Signature* binding_of(const Component& component) {
    const Signature* latest = nullptr;
    for (const Signature& each : component.signatures) {
        latest = !each.is_revocation() && (latest == nullptr || each.created_at >= latest->created_at) ? &each : latest;
    }
    return latest;
}

bool is_revoked(const Component& component, const Certificate& certificate) {
    // Only a user ID comes back by being signed again.
    const Signature* renewal = component.packet.tag == Tag::user_id ? binding_of(component) : nullptr;
    return std::ranges::any_of(component.signatures, [&](const Signature& each) {
        return each.is_revocation() && has_authority(each, certificate) &&
               (renewal == nullptr || each.created_at >= renewal->created_at);
    });
}

Deadline Deadline::in(const Signature* binding, const Key& key) {
    return binding != nullptr && binding->key_lifetime > 0
               ? Deadline{std::uint64_t{key.created_at} + binding->key_lifetime, binding->created_at}
               : Deadline();
}

Expiry Expiry::of(const Certificate& certificate, const std::vector<Component>& user_ids) {
    const Key& key = certificate.key;
    // Of two that were made in the same second, either may count, so the stricter does.
    const auto rank = [&](const Signature* binding, bool heeds_mark) {
        return binding == nullptr ? std::tuple(false, false, 0U, std::uint64_t{0})
                                  : std::tuple(true, heeds_mark && binding->marks_primary_user_id, binding->created_at,
                                               never - Deadline::in(binding, key).at);
    };
    const Signature* latest_with_expiry = nullptr;
    const Signature* primary = nullptr;
    for (const Component& user_id : user_ids) {
        const Signature* binding = is_revoked(user_id, certificate) ? nullptr : binding_of(user_id);
        if (Deadline::in(binding, key).at != never && rank(binding, false) > rank(latest_with_expiry, false)) {
            latest_with_expiry = binding;
        }
        if (user_id.packet.tag == Tag::user_id && rank(binding, true) > rank(primary, true)) {
            primary = binding;
        }
    }
    // Besides, there may be a signature on the key itself, which GnuPG puts first and others last.
    const Deadline direct = Deadline::in(binding_of(certificate.primary), key);
    const Deadline of_primary = Deadline::in(primary, key);
    return {direct.at != never ? direct : Deadline::in(latest_with_expiry, key),
            of_primary.at != never ? of_primary : direct};
}

}  // namespace dka::jobs

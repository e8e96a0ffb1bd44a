#pragma once

#include <algorithm>

#include "placement.hpp"

// What a certificate's signatures say, if they are taken at their word.
namespace dka::jobs {

constexpr std::uint64_t never = UINT64_MAX;

// The latest that is no revocation, or null.
const pgp::Signature* binding_of(const pgp::Component& component);
bool is_revoked(const pgp::Component& component, const pgp::Certificate& certificate);

struct Deadline {
    std::uint64_t at = never;
    std::uint32_t signed_at = 0;

    static Deadline in(const pgp::Signature* binding, const pgp::Key& key);

    // Unless it is the owner's later word.
    bool outlasts(const Deadline& other) const {
        return at > other.at && (at == never || signed_at <= other.signed_at);
    }
};

// A key's expiry stands in the signatures on its user IDs, and programs differ over which of them counts.
struct Expiry {
    Deadline by_gnupg;
    Deadline by_primary_user_id;

    // For a copy of the certificate that has only these user IDs.
    static Expiry of(const pgp::Certificate& certificate, const std::vector<pgp::Component>& user_ids);

    std::uint64_t earliest() const { return std::min(by_gnupg.at, by_primary_user_id.at); }
    bool outlasts(const Expiry& other) const {
        return by_gnupg.outlasts(other.by_gnupg) || by_primary_user_id.outlasts(other.by_primary_user_id);
    }
};

}  // namespace dka::jobs

#pragma once

#include "placement.hpp"

namespace dka::jobs {

// Checks the signatures that one certificate's key has made on its user IDs and subkeys.
class SelfSignatures {
public:
    SelfSignatures(const pgp::Certificate& certificate, std::uint64_t now);

    // Whether librnp can read the key, and this subkey of it. It reads none of RFC 9580's new kinds.
    bool can_verify(const pgp::Component& component) const;
    // By librnp. Its age does not count.
    bool is_good(const pgp::Component& component, const pgp::Signature& signature) const;
    // Of those in force that are no revocation, and have a hash of at least this number. Null if there is none.
    const pgp::Signature* latest_good(const pgp::Component& component, std::uint32_t least_hash) const;

    // Whether the holder of the key has signed this user ID, or the holder of this subkey has agreed to be bound to
    // the key. Anyone can copy a public key into a certificate of their own, but not such a signature.
    bool proves(const pgp::Component& component) const;

private:
    const pgp::Certificate& certificate_;
    std::uint64_t now_;
    bool can_read_key_;
};

}  // namespace dka::jobs

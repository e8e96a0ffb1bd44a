#pragma once

#include <string>
#include <vector>

// What may be served of an OpenPGP key file under one address. Packets come whole and in binary, so that the daemon can
// put them together without reading any.
namespace dka::requests {

// A key or a user ID, and the signatures on it that are not a third party's opinion.
struct KeyPart {
    std::string packet;
    std::vector<std::string> signatures;
    // A key's fingerprint in upper-case hex, or a user ID's text.
    std::string name;
    bool is_revoked = false;
    // For a key: a signature that was verified shows that its holder is the one who enrolled it.
    bool is_proved = false;

    std::string whole() const;
};

// Times are seconds since 1970.
struct KeyFacts {
    std::size_t version = 0;
    std::size_t algorithm = 0;
    // 0 if unknown.
    std::size_t bits = 0;
    std::size_t created_at = 0;
    // 0 for never.
    std::size_t expires_at = 0;
    // Of the latest self-signature.
    std::size_t signed_at = 0;
};

struct PublicKey {
    KeyPart primary;
    // Only those for the address.
    std::vector<KeyPart> user_ids;
    std::vector<KeyPart> subkeys;
    KeyFacts facts;
    // Whole, less expired subkeys and superseded self-signatures (RFC 7929 §2.1.2).
    std::string minimal;
    // User IDs for other addresses. They are never served from here, but revoke those of another copy of the key.
    std::vector<KeyPart> revoked_elsewhere;

    std::string whole() const;
};

struct Certificate {
    // There are several if the owner sent old keys along.
    std::vector<PublicKey> keys;

    std::vector<std::string> fingerprints() const;
    std::string whole() const;
};

}  // namespace dka::requests

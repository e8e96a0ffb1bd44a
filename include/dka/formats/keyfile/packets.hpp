#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// OpenPGP's packets (RFC 9580 §4 and §5), read for any algorithm and never verified. Views point into what was read.
namespace dka::keyfile::pgp {

enum class Tag : std::uint8_t {
    signature = 2,
    secret_key = 5,
    public_key = 6,
    secret_subkey = 7,
    compressed = 8,
    marker = 10,
    user_id = 13,
    public_subkey = 14,
    user_attribute = 17,
};

struct Packet {
    Tag tag{};
    std::string_view body;

    // Takes nothing unless a whole packet of a definite length is there.
    static std::optional<Packet> take(std::string_view& rest);

    bool is_secret() const { return tag == Tag::secret_key || tag == Tag::secret_subkey; }
    std::string framed() const;
    // As it goes into a fingerprint or the hash of a signature. For a key, a user ID or a user attribute.
    std::string hashed_form() const;
};

// Of version 4, 5 (LibrePGP) or 6.
struct Key {
    std::uint32_t version = 0;
    std::uint32_t created_at = 0;
    std::uint32_t algorithm = 0;
    std::string_view material;
    // In binary.
    std::string fingerprint;

    static std::optional<Key> parse(const Packet& packet);

    // The size that GnuPG lists, or 0.
    std::uint32_t bits() const;
};

enum class Purpose {
    other,
    certification,
    binding,
    consent,
    direct,
    key_revocation,
    subkey_revocation,
    certification_revocation
};

struct Signature {
    std::string_view body;
    std::uint32_t version = 0;
    Purpose purpose = Purpose::other;
    std::uint32_t algorithm = 0;
    std::uint32_t hash_algorithm = 0;
    // Key IDs and fingerprints, in binary.
    std::vector<std::string_view> issuers;
    // A signing subkey's consent to its binding.
    std::string_view embedded;

    // These come only from what is signed. A lifetime of 0 has no end.
    std::uint32_t created_at = 0;
    std::uint32_t lifetime = 0;
    std::uint32_t key_lifetime = 0;
    bool marks_primary_user_id = false;
    bool grants_signing = false;
    // It is the first byte of the key flags (RFC 9580 5.2.3.29).
    std::uint32_t key_flags = 0;
    // The fingerprints of designated revokers.
    std::vector<std::string_view> revokers;

    std::string_view salt;
    std::string_view hashed_fields;
    std::string_view digest_start;
    std::string_view value;

    // What is missing from a damaged one stays empty.
    static Signature parse(std::string_view body);

    bool is_revocation() const { return purpose >= Purpose::key_revocation; }
    // One that names no issuer may be anyone's.
    bool may_be_by(std::string_view fingerprint) const;
    // `subject` is the hashed forms of what it signs. Absent for an unknown hash.
    std::optional<std::string> digest_of(std::string_view subject) const;
};

}  // namespace dka::keyfile::pgp

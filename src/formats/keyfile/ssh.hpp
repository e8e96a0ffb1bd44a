#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace dka::keyfile {

struct SshType {
    std::string_view name;
    // What ssh-keygen calls it.
    std::string_view label;
    // How many follow the name in a public key (RFC 4253 6.6, RFC 5656, RFC 8709, OpenSSH's PROTOCOL.u2f).
    std::size_t fields = 0;

    // It is null for an unknown one.
    static const SshType* named(std::string_view name);
};

// A public key or a certificate. Its views point into the blob.
struct SshKey {
    const SshType* type = nullptr;
    // This is the name that the blob starts with, which differs from the type's for a certificate.
    std::string_view name;
    std::vector<std::string_view> fields;

    // These three are of a certificate.
    std::string_view id;
    std::vector<std::string_view> principals;
    std::uint64_t valid_before = 0;

    // It gives nothing unless the blob is whole, and of a known type.
    static std::optional<SshKey> parse(std::string_view blob);

    bool is_certificate() const { return name != type->name; }
    // Of a certificate too, ssh-keygen hashes only the key.
    std::string fingerprint() const;
};

}  // namespace dka::keyfile

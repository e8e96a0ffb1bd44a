#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace dka::keyfile {

constexpr std::size_t most_listed_keys = 16;

struct KnownKey {
    // Such as "OpenSSH ED25519".
    std::string kind;
    // As the format's own tool prints it. Empty where there is no such thing.
    std::string fingerprint;

    bool operator==(const KnownKey&) const = default;
};

// The public keys in a file. There are none if its format is unknown.
struct Identity {
    std::vector<KnownKey> keys;
    // How many more there are than `most_listed_keys`.
    std::size_t unlisted = 0;
};

// Knows OpenSSH, OpenPGP, age, and public keys and X.509 certificates as PEM or DER. It verifies nothing.
// src/core/site/files/identity.js must say the same.
Identity identify(std::string_view file);

}  // namespace dka::keyfile

#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace dka::keyfile {

constexpr std::size_t most_keys = 256;
// A letter or a terminal shows no more of one list.
constexpr std::size_t most_shown_keys = 16;

struct KnownKey {
    // Such as "OpenSSH ED25519".
    std::string kind;
    // As the format's own tool prints it.
    std::string fingerprint;
    // It is an excerpt of the owner's words: an SSH key's comment, the line above an age recipient, or a user ID.
    std::string comment;

    // A key stays the same under another comment.
    bool operator==(const KnownKey& other) const { return kind == other.kind && fingerprint == other.fingerprint; }
};

// The public keys in a file. There are none if its format is unknown.
struct Identity {
    std::vector<KnownKey> keys;
    // How many more there are than `most_keys`.
    std::size_t unlisted = 0;

    // It has at most `most_shown_keys`, and counts the rest.
    Identity shortened() const;
};

// Knows OpenSSH, OpenPGP, age, and public keys and X.509 certificates as PEM or DER. It verifies nothing.
// src/core/site/files/identity.js must say the same.
Identity identify(std::string_view file);

// What becomes of each key when one file takes the place of another.
struct Comparison {
    Identity come;
    Identity stay;
    Identity go;

    static Comparison of(const Identity& before, const Identity& after);
};

}  // namespace dka::keyfile

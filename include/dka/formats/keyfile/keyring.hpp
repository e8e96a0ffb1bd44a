#pragma once

#include <string>
#include <vector>

#include "dka/base/base/result.hpp"

namespace dka::keyfile::pgp {

// One primary key and all that belongs to it. Nothing in it has been verified.
struct KeyringEntry {
    // Empty for a secret key.
    std::string packets;
    // As GnuPG prints it. Empty for a secret key, or one of a version that is not read.
    std::string fingerprint;
    std::vector<std::string> user_ids;
    bool is_secret = false;
    // If this is set, it is no key, but a revocation that stands apart from the one with this key ID or fingerprint.
    std::string revokes;
};

struct KeyringPiece {
    std::vector<KeyringEntry> entries;
    // It goes in front of the next piece of the file.
    std::string unread;
    // These are the packets of a key that may go on there.
    std::string unfinished;
};

// Of GnuPG's keybox (pubring.kbx).
bool is_keybox(std::string_view file);

// Takes a keybox, or whatever `packets_of` does, a piece at a time. The error is a clause: "it is…".
Result<KeyringPiece> split_keyring(std::string_view piece, std::string_view unfinished, bool has_more);

}  // namespace dka::keyfile::pgp

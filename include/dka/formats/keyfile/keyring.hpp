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
    // If this is set, it is no key, but revokes one that the file lacks: the one with this key ID or fingerprint.
    std::string revokes;
};

// Of GnuPG's keybox (pubring.kbx).
bool is_keybox(std::string_view file);

// Takes a keybox, or whatever `packets_of` does. The error is a clause: "it is…".
Result<std::vector<KeyringEntry>> split_keyring(std::string_view file);

}  // namespace dka::keyfile::pgp

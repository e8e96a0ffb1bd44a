#pragma once

#include "dka/formats/keyfile/identity.hpp"

namespace dka::keyfile {

struct FoundKey {
    KnownKey known;
    // It is the blob of OpenSSH, or the DER of a certificate or a SubjectPublicKeyInfo. It is empty for age.
    std::string bytes;
};

// It gives all that `identify` knows but OpenPGP.
std::vector<FoundKey> keys_outside_openpgp(std::string_view file);

}  // namespace dka::keyfile

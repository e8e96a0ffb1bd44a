#pragma once

#include <string_view>

#include "dka/formats/protocol/key_material.hpp"

namespace dka::keyfile {

// Whether a file holds a secret key or an archive in one of the forms that docs/keys.md lists, however it is wrapped.
// Keys are otherwise opaque, so each test is narrow enough that random bytes pass it. src/core/site/files/secrets.js
// must say the same, and tests/e2e/harness/key_files.py has the cases for both.
Hazard hazard_in(std::string_view file);
// It looks in the key and in its metadata.
Hazard hazard_of(const KeyMaterial& key);

inline bool is_private_key(std::string_view file) {
    return hazard_in(file) == Hazard::private_key;
}

// It is true of a compressed file too, and goes by the first bytes alone.
bool is_archive(std::string_view bytes);

}  // namespace dka::keyfile

#pragma once

#include <string_view>

#include "dka/formats/protocol/key_material.hpp"

namespace dka::keyfile {

// Whether a file holds a secret key in one of the forms that docs/keys.md lists, however it is wrapped. Keys are
// otherwise opaque, so each test is narrow enough that random bytes pass it. src/core/site/files/secrets.js must say
// the same, and tests/e2e/harness/key_files.py has the cases for both.
bool is_private_key(std::string_view file);
// It looks in the key and in its metadata.
bool holds_private_key(const KeyMaterial& key);

}  // namespace dka::keyfile

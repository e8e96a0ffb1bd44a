#pragma once

#include <span>

#include "dka/formats/keyfile/identity.hpp"
#include "dka/formats/protocol/fingerprint.hpp"
#include "dka/formats/protocol/rejection.hpp"

// A person has several devices, so their SSH keys are one file, and so are their age and their OpenPGP keys. Each
// function gives the list byte for byte if there is nothing to change.
namespace dka::keyfile {

// Whether these keys are all of one of those kinds. It parses nothing.
bool is_list(const Identity& identity);

// The list may be empty. A key that is there already is not added again, but a certificate is brought up to date.
Checked<std::string> with_keys_added(std::string_view list, std::string_view file);

// It is empty if no key is left, if such a key cannot be cut out of the file, or if the file's hash is among them.
std::string without_keys(std::string_view list, std::span<const Fingerprint> fingerprints);

Fingerprint fingerprint_of(const KnownKey& key);

// It says why a file with other text than keys is not taken, and is nothing for a file without.
std::optional<Rejection> objection_to_clutter(std::string_view file);

}  // namespace dka::keyfile

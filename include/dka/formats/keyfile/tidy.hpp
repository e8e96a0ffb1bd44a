#pragma once

#include <string>

// A key file as a person has saved it, made into what its programs read. src/core/site/files/tidy.js must do the same.
namespace dka::keyfile {

// docs/keys.md lists what it undoes. A file of no known format is taken byte for byte, and one with a private key
// keeps that, so that it is refused.
std::string tidied(std::string file);

// What a tidied file has beside its keys and their comments. It would be published with them.
enum class Clutter { none, other_text, keys_on_one_line };

// It is for a file in which `identify` finds a key.
Clutter clutter_in(std::string_view file);

}  // namespace dka::keyfile

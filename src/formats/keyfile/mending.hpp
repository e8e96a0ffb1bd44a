#pragma once

#include <string>
#include <string_view>

namespace dka::keyfile {

// It gives each SSH key and age recipient a line of its own, in the form that their programs read, and drops what notes
// a password. Every other line stays as it is. src/core/site/files/mending.js must do the same.
std::string with_mended_lines(std::string_view text);

}  // namespace dka::keyfile

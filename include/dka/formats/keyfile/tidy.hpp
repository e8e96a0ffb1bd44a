#pragma once

#include <string>

namespace dka::keyfile {

// A key in a text format loses what an editor added, which the programs that read it would trip over. Any other file
// is taken byte for byte. src/core/site/files/keys.js must do the same.
std::string tidied(std::string file);

}  // namespace dka::keyfile

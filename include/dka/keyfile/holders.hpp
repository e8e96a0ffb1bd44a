#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dka::keyfile {

// Whom the certificates in a file say that they are for: OpenPGP's user IDs, and the mail addresses of X.509. Nothing
// if it has no certificate. It verifies nothing. src/site/files/holders.js must say the same.
std::optional<std::vector<std::string>> holders_of(std::string_view file);

}  // namespace dka::keyfile

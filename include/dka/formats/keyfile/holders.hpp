#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dka/base/base/result.hpp"

namespace dka::keyfile {

using Names = std::vector<std::string>;

// Whom the certificates in a file say that they are for: the user IDs of each OpenPGP key, and the mail addresses of
// all X.509 certificates together, as they may be a chain. It verifies nothing. src/core/site/files/holders.js must
// find the same.
std::vector<Names> holders_of(std::string_view file);

// It gives the principals and the id of each SSH certificate.
std::vector<Names> ssh_holders_of(std::string_view file);

// Only the user IDs of each OpenPGP key. The error is a clause: "it is…".
Result<std::vector<Names>> openpgp_holders_of(std::string_view file);

}  // namespace dka::keyfile

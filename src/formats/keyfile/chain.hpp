#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace dka::keyfile {

// It takes X.509 certificates as PEM, DER or PKCS #7, and gives them without anything else, the owner's first: that is
// the one to which programs encrypt. It gives nothing for a file that has none, or another key, or a damaged part.
std::optional<std::string> as_chain(std::string_view file);

}  // namespace dka::keyfile

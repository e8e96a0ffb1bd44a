#pragma once

#include <optional>
#include <vector>

#include "dka/formats/keyfile/identity.hpp"
#include "dka/formats/protocol/selector.hpp"

// The draft gives selectors no meaning. These are our convention, so that nobody has to choose one.
// src/core/site/files/keys.js must say the same.
namespace dka::keyfile {

// default, ssh, openpgp, age and smime, and then a service's own for OpenPGP if that is none of them.
std::vector<Selector> usual_selectors(const std::optional<Selector>& for_openpgp);

// `default` for a kind that has none of its own. Nothing for a file of no known kind, or of several.
std::optional<Selector> usual_selector(const Identity& identity,
                                       const std::optional<Selector>& for_openpgp = std::nullopt);

bool holds_openpgp(const Identity& identity);

}  // namespace dka::keyfile

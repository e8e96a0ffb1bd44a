#pragma once

#include "dka/store/store.hpp"
#include "dka/zone/settings.hpp"

namespace dka::zone {

// What to declare for an agent now, given what was declared last. Nothing while its key has never been enrolled.
std::optional<apertoid::Declaration> declare(const Agent& agent, const store::Records& records,
                                             const std::optional<apertoid::Declaration>& last);

}  // namespace dka::zone

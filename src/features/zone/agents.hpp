#pragma once

#include "dka/features/zone/settings.hpp"
#include "dka/store/store.hpp"

namespace dka::zone {

// What to declare for an agent now, given what was declared last. Nothing while its key has never been enrolled.
std::optional<apertoid::Declaration> declare(const Agent& agent, const store::Records& records,
                                             const std::optional<apertoid::Declaration>& last);

}  // namespace dka::zone

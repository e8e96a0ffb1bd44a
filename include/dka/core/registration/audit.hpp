#pragma once

#include "dka/store/event.hpp"

namespace dka::registration {

// It logs one line, unless the event changes no key or is one of an import's many.
void audit(const store::Event& event);

}  // namespace dka::registration

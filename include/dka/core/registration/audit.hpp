#pragma once

#include "dka/store/event.hpp"

namespace dka::registration {

// It logs one line, unless the event is only for a replay, or is one of the many that an import or a list brings.
void audit(const store::Event& event);

}  // namespace dka::registration

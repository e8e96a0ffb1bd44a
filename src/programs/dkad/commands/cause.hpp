#pragma once

#include "dka/store/event.hpp"

namespace dka::commands {

// It names the user who runs this command, or who called sudo.
store::Cause cause_of_command(std::string name);

}  // namespace dka::commands

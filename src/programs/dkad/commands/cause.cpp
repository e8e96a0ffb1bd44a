#include "cause.hpp"

#include <cstdlib>

#include <unistd.h>

#include "dka/programs/dkad/state/owner.hpp"

namespace dka::commands {

store::Cause cause_of_command(std::string name) {
    const auto account = state::account_of(::getuid());
    const std::string own_name = account ? account->name : std::to_string(::getuid());
    const char* caller = secure_getenv("SUDO_USER");
    return {"command", std::move(name), caller != nullptr ? caller : own_name};
}

}  // namespace dka::commands

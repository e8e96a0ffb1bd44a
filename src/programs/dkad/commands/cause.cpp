#include "cause.hpp"

#include <array>
#include <cstdlib>

#include <pwd.h>
#include <unistd.h>

namespace dka::commands {

store::Cause cause_of_command(std::string name) {
    passwd entry{};
    passwd* found = nullptr;
    std::array<char, 4096> buffer{};
    ::getpwuid_r(::getuid(), &entry, buffer.data(), buffer.size(), &found);
    const std::string own_name = found != nullptr ? entry.pw_name : std::to_string(::getuid());
    const char* caller = secure_getenv("SUDO_USER");
    return {"command", std::move(name), caller != nullptr ? caller : own_name};
}

}  // namespace dka::commands

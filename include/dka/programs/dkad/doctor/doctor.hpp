#pragma once

#include <cstdint>
#include <string>

#include "dka/programs/dkad/config/config.hpp"
#include "dka/programs/dkad/doctor/checks.hpp"

namespace dka::doctor {

struct Options {
    std::string ca_file;
    std::uint16_t https_port = 443;
    std::uint16_t smtp_port = 25;
};

// Tests a live deployment from outside in.
void examine(Checks& checks, const config::Config& config, const Options& options);

}  // namespace dka::doctor

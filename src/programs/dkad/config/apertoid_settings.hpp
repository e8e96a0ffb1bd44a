#pragma once

#include "dka/programs/dkad/config/config.hpp"
#include "dka/programs/dkad/config/setting_value.hpp"

namespace dka::config {

Result<void> read_apertoid_policies(const Value& value, Config& config);
Result<void> read_apertoid_agents(const Value& value, Config& config);

// What is wrong with the agents in the light of the other settings.
std::vector<std::string> faults_of_agents(const Config& config);

}  // namespace dka::config

#pragma once

#include "dka/client/client.hpp"
#include "dka/doctor/doctor.hpp"

namespace dka::doctor {

using namespace config;

void check_dns(Checkup& checkup, const Config& config, client::Client& client);
void check_zone(Checkup& checkup, const Config& config, Time now);
void check_sandbox(Checkup& checkup);

}  // namespace dka::doctor

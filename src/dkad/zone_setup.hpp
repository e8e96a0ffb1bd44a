#pragma once

#include "checkup.hpp"
#include "config.hpp"
#include "dka/zone/ledger.hpp"

namespace dka::dkad {

// Nothing unless the config names a server.
Result<std::optional<zone::Server>> load_zone_server(const Config& config);
zone::Ledger ledger_for(const Config& config);

void check_zone(Checkup& checkup, const Config& config, Time now);

}  // namespace dka::dkad

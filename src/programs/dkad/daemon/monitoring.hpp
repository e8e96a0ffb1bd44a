#pragma once

#include <vector>

#include "dka/core/lookup/service.hpp"
#include "dka/features/keylog/checkpoint_signer.hpp"
#include "dka/programs/dkad/daemon/certificates.hpp"
#include "dka/programs/dkad/daemon/history_upkeep.hpp"
#include "dka/store/store.hpp"

namespace dka::daemon {

struct Monitored {
    store::Store& store;
    const lookup::Service& lookups;
    const Certificates& certificates;
    const keylog::CheckpointSigner& checkpoint_signer;
    const HistoryUpkeep& history_upkeep;
    const Clock& clock;
    const std::atomic<bool>& is_publishing;
    const std::atomic<bool>& is_disk_full;
    bool is_sandboxed;
};

// These are /metrics, /healthz and /readyz.
std::vector<http::Route> monitoring_routes(const Monitored& monitored, net::FairWorkers& workers);

}  // namespace dka::daemon

#pragma once

#include <vector>

#include "dka/core/lookup/service.hpp"
#include "dka/features/keylog/checkpoint_signer.hpp"
#include "dka/programs/dkad/daemon/certificates.hpp"
#include "dka/store/store.hpp"

namespace dka::daemon {

// /metrics, /healthz and /readyz.
std::vector<http::Route> monitoring_routes(store::Store& store, const lookup::Service& lookups,
                                           const Certificates& certificates,
                                           const keylog::CheckpointSigner& checkpoint_signer,
                                           const std::atomic<bool>& is_publishing, bool is_sandboxed,
                                           const Clock& clock);

}  // namespace dka::daemon

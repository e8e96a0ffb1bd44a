#pragma once

#include <vector>

#include "dka/daemon/certificates.hpp"
#include "dka/lookup/service.hpp"
#include "dka/store/store.hpp"
#include "dka/transparency/checkpoint_signer.hpp"

namespace dka::daemon {

// /metrics, /healthz and /readyz.
std::vector<http::Route> monitoring_routes(store::Store& store, const lookup::Service& lookups,
                                           const Certificates& certificates,
                                           const transparency::CheckpointSigner& checkpoint_signer,
                                           const std::atomic<bool>& is_publishing, bool is_sandboxed,
                                           const Clock& clock);

}  // namespace dka::daemon

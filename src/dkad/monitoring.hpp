#pragma once

#include <vector>

#include "dka/base/live.hpp"
#include "dka/http/message.hpp"
#include "dka/net/tls.hpp"
#include "dka/store/store.hpp"

namespace dka::dkad {

// /metrics, /healthz and /readyz.
std::vector<http::Route> monitoring_routes(store::Store& store, const Live<net::TlsIdentity>& identity,
                                           const Clock& clock);

}  // namespace dka::dkad

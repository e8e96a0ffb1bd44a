#pragma once

#include "dka/registration/screening.hpp"
#include "dka/store/store.hpp"

namespace dka::registration {

// Applies the rules of §6 to one request: at most one record changes, and at most one letter is queued.
Verdict decide(store::Transaction& transaction, const Request& request, const Policy& policy, Time now);

}  // namespace dka::registration

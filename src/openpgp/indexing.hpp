#pragma once

#include "dka/openpgp/enrolment.hpp"

namespace dka::openpgp {

// Decides a request that would store this certificate.
registration::Verdict decide_and_index(store::Transaction& transaction, registration::Request request,
                                       const registration::Policy& policy, Time now, const Index& index,
                                       const Certificate& certificate);

}  // namespace dka::openpgp

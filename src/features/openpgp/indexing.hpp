#pragma once

#include "dka/features/openpgp/enrolment.hpp"

namespace dka::openpgp {

// Decides a request that would store a key which has been read, be it a certificate or not.
registration::Verdict decide_and_index(store::Transaction& transaction, registration::Request request,
                                       const registration::Policy& policy, Time now, Indexer& indexer,
                                       const Checked<Certificate>& certificate);

}  // namespace dka::openpgp

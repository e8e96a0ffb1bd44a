#pragma once

#include "dka/core/registration/registrar.hpp"
#include "dka/features/openpgp/indexer.hpp"
#include "dka/features/openpgp/submission_key.hpp"

// Both calls wait for the reader, and leave what is to be done in the mail's transaction to the case that they return.
namespace dka::openpgp {

// For a mail to register@: if it stores a key under our selector, the same transaction indexes it, and the
// confirmation says how that went.
registration::Case with_indexing(registration::Request request, Indexer& indexer, requests::Reader& reader);

// For a mail to the submission address: the Web Key Directory update protocol.
Result<registration::Case, registration::Verdict> screen_update(const registration::Arrival& arrival,
                                                                const registration::Policy& policy, Indexer& indexer,
                                                                requests::Reader& reader, store::Store& store,
                                                                const SubmissionKey& key);

}  // namespace dka::openpgp

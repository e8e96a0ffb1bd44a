#pragma once

#include "dka/core/registration/policy.hpp"
#include "dka/reader/requests/reader.hpp"
#include "dka/store/store.hpp"

namespace dka::commands {

// It queues a letter to each address that has keys, which lists them, and returns the number of letters.
std::size_t tell_owners_of_loss(store::Transaction& transaction, const registration::Policy& policy,
                                requests::Reader& reader);

}  // namespace dka::commands

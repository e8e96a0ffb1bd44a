#pragma once

#include "dka/core/registration/screening.hpp"
#include "dka/reader/requests/reader.hpp"
#include "dka/store/store.hpp"

namespace dka::registration {

bool needs_look_ahead(const Request& request);

// What must be known of a request before its transaction, which cannot wait for the reader: which of the mail's
// tokens counts, when its key expires, what it would replace or delete, and what it would make of a list. It waits for
// the store and the reader.
void look_ahead(Request& request, const Policy& policy, store::Store& store, requests::Reader& reader, Time now);

}  // namespace dka::registration

#pragma once

#include "dka/core/registration/screening.hpp"
#include "dka/reader/requests/reader.hpp"

namespace dka::registration {

// Settles whether the sender's domain has signed this very request, under these keys from DNS. The request has been
// through `look_ahead`. It waits for the reader.
void check_signatures(Request& request, std::string_view message, const std::vector<requests::DkimKey>& keys,
                      const Policy& policy, requests::MailReading& reading);

}  // namespace dka::registration

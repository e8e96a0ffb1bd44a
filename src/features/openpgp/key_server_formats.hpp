#pragma once

#include "dka/base/base/clock.hpp"
#include "dka/reader/requests/certificate.hpp"

namespace dka::openpgp {

// The answer to op=get.
std::string armoured(const requests::Certificate& certificate);
// The answer to op=index, in its machine-readable form.
std::string listing(const requests::Certificate& certificate, Time now);

}  // namespace dka::openpgp

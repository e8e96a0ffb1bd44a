#pragma once

#include "dka/core/registration/screening.hpp"
#include "dka/store/tokens.hpp"

// What several letters say of a mail's signature and of its token.
namespace dka::registration {

Phrase why_unsigned(const Request& request, const Policy& policy);
Phrase fate_of_token(const store::TokenStatus& token, const Request& request, const Policy& policy, Time now);

}  // namespace dka::registration

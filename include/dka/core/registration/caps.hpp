#pragma once

#include "dka/core/registration/screening.hpp"
#include "dka/store/store.hpp"

namespace dka::registration {

// They are counted apart, so that someone who keeps failing can still get a token.
enum class Allowance { tokens, rejections };

bool has_signed_allowance(const Request& request);

// Counts one letter to the request's sender and gives its place in the queue, or refuses. Anyone can forge a request,
// so signed ones draw on allowances of their own, which forgeries cannot use up.
Result<store::Priority, Verdict> draw_on(Allowance allowance, store::Usage& usage, const Request& request,
                                         const Policy& policy, Time now);

// Asks the sender's server to try again, because a signature could not be checked.
Verdict wait_for_dkim_key();

}  // namespace dka::registration

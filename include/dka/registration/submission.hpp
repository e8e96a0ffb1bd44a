#pragma once

#include <optional>
#include <span>
#include <string>

#include "dka/mail/parts.hpp"
#include "dka/protocol/payload.hpp"
#include "dka/registration/policy.hpp"

namespace dka::registration {

// A mail's attempt at step 2.
struct Submission {
    Checked<Payload> payload;
    // These two are best guesses where the payload cannot be read, so that the rejection can still fit the request.
    std::string token;
    bool asks_to_delete = false;
    // What a repeated delivery of the same request shares. If it is empty, that is the whole payload.
    std::string identity;
};

// Nothing if the mail shows no sign of a payload.
std::optional<Submission> find_submission(std::span<const mail::Part> parts, bool is_reply, PayloadMode mode,
                                          const KeyLimits& limits);

}  // namespace dka::registration

#pragma once

#include "traces.hpp"

// Enrolment without JSON: the word "publish", a token, and a key file. The word is there because some mail programs
// attach the sender's key to every reply.
namespace dka::jobs {

// Whether the first line of what was typed is that word.
bool says_publish(std::span<const mime::Part> parts);

// For a mail that does.
requests::Submission attached_key_in(std::span<const mime::Part> parts, const Circumstances& circumstances,
                                     const requests::PayloadRules& rules);

}  // namespace dka::jobs

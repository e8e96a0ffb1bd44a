#pragma once

#include "traces.hpp"

// Enrolment without JSON: the word "publish", a token, and a key file. The word is there because some mail programs
// attach the sender's key to every reply.
namespace dka::reader {

// Whether the first line of what was typed is that word.
bool says_publish(std::span<const mime::Part> parts);

// For a mail that does.
reading::Submission attached_key_in(std::span<const mime::Part> parts, const Circumstances& circumstances,
                                    const reading::PayloadRules& rules);

}  // namespace dka::reader

#pragma once

#include "traces.hpp"

namespace dka::jobs {

// Enrolment without JSON: a token, key files, and the word that says what to do with them.
requests::Submission attached_keys_in(std::span<const mime::Part> parts, std::string_view word,
                                      const Circumstances& circumstances, const requests::PayloadRules& rules);

}  // namespace dka::jobs

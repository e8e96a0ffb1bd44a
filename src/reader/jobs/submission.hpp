#pragma once

#include <optional>
#include <span>

#include "traces.hpp"

namespace dka::reader {

// Nothing if the mail has nothing that looks like JSON, and does not ask for an attached key to be published.
std::optional<reading::Submission> find_submission(std::span<const mime::Part> parts,
                                                   const Circumstances& circumstances,
                                                   const reading::PayloadRules& rules);

}  // namespace dka::reader

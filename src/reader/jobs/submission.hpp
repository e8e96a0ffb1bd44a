#pragma once

#include <optional>
#include <span>

#include "traces.hpp"

namespace dka::jobs {

// Nothing if the mail has nothing that looks like JSON, and does not ask for an attached key to be published.
std::optional<requests::Submission> find_submission(std::span<const mime::Part> parts,
                                                    const Circumstances& circumstances,
                                                    const requests::PayloadRules& rules);

}  // namespace dka::jobs

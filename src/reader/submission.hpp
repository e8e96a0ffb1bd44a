#pragma once

#include <optional>
#include <span>

#include "dka/mime/parts.hpp"
#include "dka/reading/messages.hpp"

namespace dka::reader {

// Nothing if the mail shows no sign of a payload.
std::optional<reading::Submission> find_submission(std::span<const mime::Part> parts, bool is_reply,
                                                   reading::PayloadMode mode, const KeyLimits& limits);

}  // namespace dka::reader

#pragma once

#include "dka/formats/message/headers.hpp"
#include "dka/reader/requests/messages.hpp"

namespace dka::jobs {

// The error is fit for an SMTP reply.
Result<requests::Signatures> signatures_in(const message::Headers& headers, const Domain& author);

}  // namespace dka::jobs

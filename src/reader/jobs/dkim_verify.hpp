#pragma once

#include "dka/formats/message/headers.hpp"
#include "dka/reader/requests/messages.hpp"

namespace dka::reader {

// The error is fit for an SMTP reply.
Result<reading::Signatures> signatures_in(const mail::Headers& headers, const Domain& author);

}  // namespace dka::reader

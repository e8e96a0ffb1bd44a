#pragma once

#include <string>
#include <vector>

#include "dka/formats/message/headers.hpp"
#include "dka/formats/message/origin.hpp"
#include "dka/formats/protocol/address.hpp"

namespace dka::mime {

// The one address in the one From header. The error is fit for an SMTP reply.
Result<Address> author_of(const message::Headers& headers);

// The addresses of a To or Cc field, without the names and comments beside them. A malformed field has none.
std::vector<Address> recipients_in(const message::Field& field);

message::Origin origin_of(const message::Headers& headers);

// The Message-ID if it is safe to repeat in an answer, or else nothing.
std::string message_id_of(const message::Headers& headers);

}  // namespace dka::mime

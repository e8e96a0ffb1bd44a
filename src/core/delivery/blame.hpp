#pragma once

#include "dka/core/delivery/transport.hpp"
#include "dka/net/smtp/client.hpp"

namespace dka::delivery {

// Whether an error comes from how dkad or its DNS is set up, as opposed to this mail or its recipient. Such mail is
// kept, whatever the reply's code, since the operator can still mend that.
bool is_caused_by_setup(const smtp::ClientError& error, const Message& message, bool is_relay);

}  // namespace dka::delivery

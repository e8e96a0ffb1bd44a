#pragma once

#include "dka/outbox/transport.hpp"

namespace dka::cli {

// Hands a mail to a program with sendmail's command line.
outbox::Delivery run_sendmail(const std::string& program, const outbox::Parcel& parcel);

}  // namespace dka::cli

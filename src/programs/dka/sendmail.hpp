#pragma once

#include "dka/core/delivery/transport.hpp"

namespace dka::cli {

// Hands a mail to a program with sendmail's command line.
delivery::Delivery run_sendmail(const std::string& program, const delivery::Message& message);

}  // namespace dka::cli

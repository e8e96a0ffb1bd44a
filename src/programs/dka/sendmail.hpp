#pragma once

#include "dka/core/delivery/transport.hpp"

namespace dka::cli {

// Hands a mail to a program with sendmail's command line.
transport::Delivery run_sendmail(const std::string& program, const transport::Message& message);

}  // namespace dka::cli

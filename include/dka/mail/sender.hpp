#pragma once

#include <string>

#include "dka/mail/headers.hpp"
#include "dka/protocol/address.hpp"

namespace dka::mail {

// The one address in the one From header. The error is fit for an SMTP reply.
Result<Address> author_of(const Headers& headers);

enum class Origin {
    person,
    // A program that wrote of its own accord (Auto-Submitted: auto-generated), and can be answered.
    assistant,
    // Bounces, vacation replies and lists: an answer could start a loop.
    robot,
};

Origin origin_of(const Headers& headers, bool has_null_sender);

// The Message-ID if it is safe to repeat in an answer, or else nothing.
std::string message_id_of(const Headers& headers);

}  // namespace dka::mail

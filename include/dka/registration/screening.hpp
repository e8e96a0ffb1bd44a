#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dka/mail/dkim.hpp"
#include "dka/registration/policy.hpp"
#include "dka/registration/submission.hpp"
#include "dka/registration/verdict.hpp"

namespace dka::registration {

// A mail that passed screening.
struct Request {
    // Ours: it follows the mail and its answer through the log.
    std::string id;
    Address sender;
    std::string message_id;
    // Its To header names a registration mailbox, or it has none.
    bool is_meant_for_us = true;
    // Absent in step 1.
    std::optional<Submission> submission;
    std::vector<std::string> dkim_key_names;
    // For the caller to fill in, once it has those keys.
    mail::dkim::Outcome dkim = mail::dkim::Outcome::none;
};

// Reads a mail for register@ as far as can be done without DNS or the store.
Result<Request, Verdict> screen(std::string id, std::string_view message, bool has_null_sender, const Policy& policy);

}  // namespace dka::registration

#pragma once

#include <functional>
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

    // For other modules: a paragraph for the confirmation, and one that replaces a rejection's advice on tokens.
    std::string remark;
    std::string advice;
};

struct Arrival {
    std::string id;
    std::string_view message;
    bool has_null_sender = false;
};

// Reads a mail for register@ as far as can be done without DNS or the store.
Result<Request, Verdict> screen(const Arrival& arrival, const Policy& policy);

// The same for a mailbox whose mail has another form.
using SubmissionReader = std::function<std::optional<Submission>(std::span<const mail::Part> parts, bool is_reply)>;
Result<Request, Verdict> screen(const Arrival& arrival, const Policy& policy, std::string_view local_part,
                                const SubmissionReader& read_submission);

}  // namespace dka::registration

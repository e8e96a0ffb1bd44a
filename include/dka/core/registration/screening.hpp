#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dka/base/base/quota.hpp"
#include "dka/core/registration/key_removal.hpp"
#include "dka/core/registration/policy.hpp"
#include "dka/core/registration/verdict.hpp"
#include "dka/formats/message/dkim.hpp"

namespace dka::registration {

using requests::Submission;

// A mail that passed screening.
struct Request {
    // Ours: it follows the mail and its answer through the log.
    std::string id;
    ClientId client;
    Address sender;
    std::string message_id;
    // Absent in step 1.
    std::optional<Submission> submission;
    std::vector<std::string> dkim_key_names;
    // Unless `check_signatures` finds that one passes under those keys.
    message::dkim::Outcome dkim = message::dkim::Outcome::none;
    // Why, where that is `fail`.
    message::dkim::Finding dkim_finding = message::dkim::Finding::malformed;
    bool has_signed_message_id = false;
    message::Origin origin = message::Origin::person;
    // As in requests::Content.
    bool may_expect_more = false;
    language::Language language;
    // Then it is kept with the token.
    bool has_pages_language = false;
    // What `look_ahead` found: the state of the token, and the key under the payload's selector.
    bool has_live_token = false;
    struct Former {
        std::int64_t version = 0;
        keyfile::Identity identity;
    } former;
    // It also found these, of the certificates in the payload.
    requests::Conditions conditions;
    // It prepares one of these for a change of a list.
    ListEdit addition;
    std::optional<KeyRemoval> removal;
    // It is the file that the record would have, in base64, or empty.
    std::string resulting_key;
    // It says that the address has something under `default` that is no known key, or must not be public.
    bool has_stray_file = false;

    // For other modules: a paragraph for the confirmation, and one that replaces a rejection's advice on tokens.
    std::optional<Phrase> remark;
    std::optional<Phrase> advice;
    // What a repeated delivery of the same request shares. If it is empty, that is the whole payload.
    std::string identity;
    // The history says by which protocol a change came.
    std::string_view via = "mail";

    bool has_valid_payload() const { return submission && submission->payload; }
};

struct Arrival {
    std::string id;
    bool has_null_sender = false;
    // What the reader made of it.
    Result<requests::Mail> mail;
    ClientId client;
};

// Judges a mail for register@ as far as can be done without DNS or the store.
Result<Request, Verdict> screen(const Arrival& arrival, const Policy& policy);

// The same for a mailbox whose mail has another form.
using SubmissionFinder = std::function<std::optional<Submission>(const requests::Content&)>;
Result<Request, Verdict> screen(const Arrival& arrival, const Policy& policy, const SubmissionFinder& find_submission);

}  // namespace dka::registration

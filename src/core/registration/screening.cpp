#include "dka/core/registration/screening.hpp"

#include "dka/base/base/text.hpp"

namespace dka::registration {
namespace {

tl::unexpected<Verdict> refuse(std::string status, std::string text) {
    return tl::unexpected(Verdict{Outcome::refused, 550, std::move(status), std::move(text)});
}

tl::unexpected<Verdict> ignore() {
    return tl::unexpected(Verdict::accepted(Outcome::ignored));
}

// A letter to any of these would be backscatter, so the refusal goes into the SMTP dialogue instead (§6.2, §6.6).
Result<Address, Verdict> served_author(const Result<Address>& author, const Policy& policy) {
    if (!author) {
        return refuse("5.1.7", author.error());
    }
    if (!is_among(author->domain(), policy.domains)) {
        return refuse("5.7.1", fmt::format("{} keeps no keys for the domain {}; the From address must be in a domain "
                                           "that it serves",
                                           policy.hostname.str(), author->domain().str()));
    }
    if (author->is_routed()) {
        return refuse("5.1.7",
                      "The From address has %, ! or a quoted @ in its local part; mail servers pass such mail on, so "
                      "the token could reach a stranger");
    }
    return *author;
}

// §6.1 expects "automated assistants". Any other automatic mail is better left unanswered, unless it has a valid
// payload or a token that the store may find to be live. RFC 3834 2 rules the second out for the null sender.
bool may_go_on(const Arrival& arrival, message::Origin origin, const std::optional<Submission>& submission) {
    if (origin == message::Origin::person || (submission && submission->payload)) {
        return true;
    }
    if (origin == message::Origin::assistant && (!submission || submission->needs_known_token)) {
        return true;
    }
    return submission && !submission->token.empty() && !arrival.has_null_sender;
}

message::dkim::Outcome unless_one_passes(const requests::Signatures& signatures) {
    using enum message::dkim::Outcome;
    return signatures.has_authors ? fail : (signatures.has_any ? other_domain : none);
}

Result<Request, Verdict> screen_readable(const Arrival& arrival, const Policy& policy,
                                         const SubmissionFinder& find_submission) {
    const requests::Mail& read = *arrival.mail;
    if (read.origin == message::Origin::reflector) {
        return ignore();
    }
    const message::Origin origin = arrival.has_null_sender ? message::Origin::robot : read.origin;
    auto sender = served_author(read.author, policy);
    if (!sender && origin == message::Origin::person) {
        return tl::unexpected(sender.error());
    }
    if (!read.content) {
        return origin == message::Origin::robot ? ignore() : refuse("5.6.0", read.content.error());
    }
    auto submission = find_submission(*read.content);
    const bool cannot_hold_a_token = origin != message::Origin::person && !sender && submission && !submission->payload;
    if (!may_go_on(arrival, origin, submission) || cannot_hold_a_token) {
        return ignore();
    }
    if (!sender) {
        return tl::unexpected(sender.error());
    }
    if (!read.signatures) {
        return refuse("5.6.0", read.signatures.error());
    }
    Request request{.id = arrival.id,
                    .client = arrival.client,
                    .sender = std::move(*sender),
                    .message_id = read.message_id,
                    .submission = std::move(submission),
                    .dkim = unless_one_passes(*read.signatures),
                    .origin = origin,
                    .may_expect_more = read.content->may_expect_more,
                    .language = language::Language::choose(read.languages, policy.language)};
    if (const auto of_page = language::Language::parse(read.page_language)) {
        request.language = *of_page;
        request.has_pages_language = true;
    }
    for (const std::string& selector : read.signatures->selectors) {
        request.dkim_key_names.push_back(message::dkim::key_name(selector, request.sender.domain()).value());
    }
    return request;
}

}  // namespace

Result<Request, Verdict> screen(const Arrival& arrival, const Policy& policy) {
    return screen(arrival, policy, &requests::Content::submission);
}

Result<Request, Verdict> screen(const Arrival& arrival, const Policy& policy, const SubmissionFinder& find_submission) {
    if (!arrival.mail) {
        return arrival.has_null_sender ? ignore() : refuse("5.6.0", arrival.mail.error());
    }
    return screen_readable(arrival, policy, find_submission);
}

}  // namespace dka::registration

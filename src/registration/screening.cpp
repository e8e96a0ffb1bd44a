#include "dka/registration/screening.hpp"

#include "dka/base/text.hpp"
#include "dka/mail/sender.hpp"

namespace dka::registration {
namespace {

tl::unexpected<Verdict> refuse(std::string status, std::string text) {
    return tl::unexpected(Verdict{Outcome::refused, 550, std::move(status), std::move(text)});
}

tl::unexpected<Verdict> ignore() {
    return tl::unexpected(Verdict::accepted(Outcome::ignored));
}

// A letter to any of these would be backscatter, so the refusal goes into the SMTP dialogue instead (§6.2, §6.6).
Result<Address, Verdict> served_author(const mail::Headers& headers, const Policy& policy) {
    auto author = mail::author_of(headers);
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
    return std::move(*author);
}

bool is_meant_for(std::string_view mailbox, const mail::Headers& headers) {
    const auto to = headers.only("To");
    return to && (to->empty() || contains(to_lower(*to), mailbox));
}

// §6.1 expects "automated assistants". Any other automatic mail is better left unanswered.
bool may_go_on(mail::Origin origin, const std::optional<Submission>& submission) {
    if (origin == mail::Origin::person) {
        return true;
    }
    return submission ? submission->payload.has_value() : origin == mail::Origin::assistant;
}

Result<Request, Verdict> screen_parts(const Arrival& arrival, const mail::Headers& headers, std::string_view body,
                                      const Policy& policy, const SubmissionReader& read_submission) {
    const mail::Origin origin = mail::origin_of(headers, arrival.has_null_sender);
    auto sender = served_author(headers, policy);
    if (!sender && origin == mail::Origin::person) {
        return tl::unexpected(sender.error());
    }

    const auto parts = mail::parts_of(headers, body);
    if (!parts) {
        return origin == mail::Origin::robot ? ignore() : refuse("5.6.0", parts.error());
    }
    auto submission = read_submission(*parts, headers.has("In-Reply-To"));
    if (!may_go_on(origin, submission)) {
        return ignore();
    }
    if (!sender) {
        return tl::unexpected(sender.error());
    }
    auto key_names = mail::dkim::keys_needed(arrival.message, sender->domain());
    if (!key_names) {
        return refuse("5.6.0", key_names.error());
    }
    return Request{.id = arrival.id,
                   .sender = std::move(*sender),
                   .message_id = mail::message_id_of(headers),
                   .submission = std::move(submission),
                   .dkim_key_names = std::move(*key_names)};
}

}  // namespace

Result<Request, Verdict> screen(const Arrival& arrival, const Policy& policy) {
    return screen(arrival, policy, "register", [&](std::span<const mail::Part> parts, bool is_reply) {
        return find_submission(parts, is_reply, policy.payload_mode, policy.key_limits);
    });
}

Result<Request, Verdict> screen(const Arrival& arrival, const Policy& policy, std::string_view local_part,
                                const SubmissionReader& read_submission) {
    std::string_view body = arrival.message;
    const auto headers = mail::Headers::take(body);
    if (!headers) {
        return arrival.has_null_sender ? ignore() : refuse("5.6.0", headers.error());
    }
    auto request = screen_parts(arrival, *headers, body, policy, read_submission);
    if (request) {
        request->is_meant_for_us = is_meant_for(fmt::format("{}@{}", local_part, policy.hostname.str()), *headers);
    } else {
        request.error().sender =
            mail::author_of(*headers).map([](const Address& from) { return from.str(); }).value_or("");
    }
    return request;
}

}  // namespace dka::registration

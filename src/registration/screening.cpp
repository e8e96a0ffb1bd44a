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

bool is_meant_for_us(const mail::Headers& headers) {
    const auto to = headers.only("To");
    return to && (to->empty() || contains(to_lower(*to), "register"));
}

// §6.1 expects "automated assistants". Any other automatic mail is better left unanswered.
bool may_go_on(mail::Origin origin, const std::optional<Submission>& submission) {
    if (origin == mail::Origin::person) {
        return true;
    }
    return submission ? submission->payload.has_value() : origin == mail::Origin::assistant;
}

Result<Request, Verdict> screen_parts(std::string id, std::string_view message, const mail::Headers& headers,
                                      std::string_view body, mail::Origin origin, const Policy& policy) {
    auto sender = served_author(headers, policy);
    if (!sender && origin == mail::Origin::person) {
        return tl::unexpected(sender.error());
    }

    const auto parts = mail::parts_of(headers, body);
    if (!parts) {
        return origin == mail::Origin::robot ? ignore() : refuse("5.6.0", parts.error());
    }
    auto submission = find_submission(*parts, headers.has("In-Reply-To"), policy.payload_mode, policy.key_limits);
    if (!may_go_on(origin, submission)) {
        return ignore();
    }
    if (!sender) {
        return tl::unexpected(sender.error());
    }
    auto key_names = mail::dkim::keys_needed(message, sender->domain());
    if (!key_names) {
        return refuse("5.6.0", key_names.error());
    }
    return Request{.id = std::move(id),
                   .sender = std::move(*sender),
                   .message_id = mail::message_id_of(headers),
.is_meant_for_us = is_meant_for_us(headers),
                   .submission = std::move(submission),
                   .dkim_key_names = std::move(*key_names)};
}

}  // namespace

Result<Request, Verdict> screen(std::string id, std::string_view message, bool has_null_sender, const Policy& policy) {
    std::string_view body = message;
    const auto headers = mail::Headers::take(body);
    if (!headers) {
        return has_null_sender ? ignore() : refuse("5.6.0", headers.error());
    }
    auto request = screen_parts(std::move(id), message, *headers, body, mail::origin_of(*headers, has_null_sender), policy);
    if (!request) {
        request.error().sender = mail::author_of(*headers).map([](const Address& from) { return from.str(); }).value_or("");
    }
    return request;
}

}  // namespace dka::registration

#include "dka/base/base/text.hpp"
#include "dka/base/language/wishes.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "dka/formats/protocol/letters.hpp"
#include "dka/reader/jobs/answers.hpp"
#include "dka/reader/mime/encoded_words.hpp"
#include "dka/reader/mime/sender.hpp"
#include "dkim_verify.hpp"
#include "submission.hpp"

namespace dka::jobs {
namespace {

using namespace requests;

std::optional<std::string> take_encrypted(std::vector<mime::Part>& parts) {
    const auto found = std::ranges::find_if(
        parts, [](const mime::Part& part) { return !part.is_enclosed && part.type == "application/octet-stream"; });
    return found != parts.end() ? std::optional(std::move(found->bytes)) : std::nullopt;
}

// A relay may have replaced our Message-ID, and a help desk may keep only the subject.
bool answers_us(std::string_view mailbox, const message::Headers& headers, std::string_view subject) {
    take_until(mailbox, '@');
    const std::string earlier_ids = to_lower(headers.first("In-Reply-To") + headers.first("References"));
    return contains(earlier_ids, fmt::format("@{}>", mailbox)) ||
           contains(earlier_ids, fmt::format(".{}.{}>", letters::token_id_label, mailbox)) ||
           contains_any(subject, letters::subjects);
}

Content request_in(std::span<const mime::Part> parts, Circumstances& circumstances, const PayloadRules& rules) {
    if (auto submission = find_submission(parts, circumstances, rules)) {
        return {std::move(submission)};
    }
    const Traces traces = Traces::in(parts, circumstances.subject);
    circumstances.answers_us = circumstances.answers_us || traces.has_echo;
    return {.submission = traces.submission(parts, circumstances, rules.takes_attached_keys),
            .may_expect_more = circumstances.answers_us || traces.clue != Traces::Clue::none};
}

void check_holder(Content& content, const Address& author) {
    if (auto& submission = content.submission; submission && !submission->identity.keys.empty()) {
        submission->is_for_others = openpgp::is_for_others(submission->payload->key->file(), author);
    }
}

std::vector<std::string> languages_of(const message::Headers& headers) {
    std::vector<std::string> tags = language::wishes_in(headers.first("Accept-Language"));
    std::ranges::move(language::wishes_in(headers.first("Content-Language")), std::back_inserter(tags));
    return tags;
}

std::string page_language_in(std::string_view subject) {
    const std::size_t at = subject.find(letters::language_mark);
    std::string_view rest = at == subject.npos ? "" : subject.substr(at + letters::language_mark.size());
    const std::string tag = to_lower(take_until(rest, ' '));
    return language::is_tag(tag) ? tag : "";
}

Mail read(const ReadMail& request, const message::Headers& headers, std::string_view body) {
    const auto author = mime::author_of(headers);
    const message::Origin origin = mime::origin_of(headers);
    const std::string subject = mime::searchable_text(headers.first("Subject"));
    Circumstances circumstances{headers.has("In-Reply-To"), answers_us(request.mailbox, headers, subject),
                                origin != message::Origin::person, subject};
    auto content = mime::parts_of(headers, body).map([&](std::vector<mime::Part> parts) {
        return request.rules ? request_in(parts, circumstances, *request.rules)
                             : Content{.encrypted = take_encrypted(parts)};
    });
    if (content && author) {
        check_holder(*content, *author);
    }
    // RFC 3834 5.2: auto-generated is not for an answer, but help desks use it so.
    return {
        .author = author,
        .origin = origin == message::Origin::assistant && circumstances.answers_us ? message::Origin::robot : origin,
        .message_id = mime::message_id_of(headers),
        .content = std::move(content),
        .signatures = author ? signatures_in(headers, author->domain()) : Signatures(),
        .languages = languages_of(headers),
        .page_language = page_language_in(subject)};
}

}  // namespace

Result<Mail> answer(const ReadMail& request) {
    std::string_view body = request.message;
    return message::Headers::take(body).map(
        [&](const message::Headers& headers) { return read(request, headers, body); });
}

}  // namespace dka::jobs

#include "dka/base/text.hpp"
#include "dka/mime/sender.hpp"
#include "dka/reader/answers.hpp"
#include "dkim_verify.hpp"
#include "submission.hpp"

namespace dka::reader {
namespace {

using namespace reading;

bool is_meant_for(std::string_view mailbox, const mail::Headers& headers) {
    const auto to = headers.only("To");
    return to && (to->empty() || contains(to_lower(*to), mailbox));
}

std::optional<std::string> take_encrypted(std::vector<mime::Part>& parts) {
    const auto found = std::ranges::find_if(
        parts, [](const mime::Part& part) { return !part.is_enclosed && part.type == "application/octet-stream"; });
    return found != parts.end() ? std::optional(std::move(found->bytes)) : std::nullopt;
}

Result<Content> content_of(const mail::Headers& headers, std::string_view body,
                           const std::optional<PayloadRules>& rules) {
    return mime::parts_of(headers, body).map([&](std::vector<mime::Part> parts) {
        return rules ? Content{.submission =
                                   find_submission(parts, headers.has("In-Reply-To"), rules->mode, rules->limits)}
                     : Content{.encrypted = take_encrypted(parts)};
    });
}

}  // namespace

Result<Mail> answer(const ReadMail& request) {
    std::string_view body = request.message;
    return mail::Headers::take(body).map([&](const mail::Headers& headers) {
        const auto author = mime::author_of(headers);
        return Mail{.author = author,
                    .origin = mime::origin_of(headers),
                    .message_id = mime::message_id_of(headers),
                    .is_meant_for_us = is_meant_for(request.mailbox, headers),
                    .content = content_of(headers, body, request.rules),
                    .signatures = author ? signatures_in(headers, author->domain()) : Signatures()};
    });
}

}  // namespace dka::reader

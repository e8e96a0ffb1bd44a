#include <map>

#include "dka/base/base/text.hpp"
#include "dka/reader/jobs/answers.hpp"
#include "dka/reader/mime/parts.hpp"

// §4 of draft-koch-openpgp-webkey-service.
namespace dka::jobs {
namespace {

using requests::Update;

// Only the nonce counts. Revisions differ over `sender` and `address`, and neither may choose the record.
std::string_view nonce_in(std::string_view response) {
    std::map<std::string, std::string_view> fields;
    while (!response.empty() && fields.size() < 16) {
        std::string_view line = take_line(response);
        const std::string name = to_lower(trim(take_until(line, ':')));
        fields.emplace(name, trim(line));
    }
    return fields["type"] == "confirmation-response" ? fields["nonce"].substr(0, requests::longest_token) : "";
}

}  // namespace

Update answer(const requests::ReadUpdate& request) {
    std::string_view body = request.entity;
    auto parts =
        message::Headers::take(body).and_then([&](const auto& headers) { return mime::parts_of(headers, body); });
    const std::string type = parts && parts->size() == 1 ? parts->front().type : "";
    if (type == "application/pgp-keys") {
        return {Update::Kind::key, std::move(parts->front().bytes)};
    }
    if (type == "application/vnd.gnupg.wks" || type == "application/vnd.gnupg.wkd") {
        return {Update::Kind::response, std::string(nonce_in(parts->front().bytes))};
    }
    return {};
}

}  // namespace dka::jobs

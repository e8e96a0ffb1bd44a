#include "dka/net/http/message.hpp"

#include <boost/beast/http/status.hpp>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"

namespace dka::http {
namespace {

std::string_view reason_phrase(int status) {
    return boost::beast::http::obsolete_reason(boost::beast::http::int_to_status(status));
}

SharedResponse make_json(int status, std::string_view cache_control, std::string_view json, std::string_view etag,
                         Header extra) {
    const std::initializer_list<Header> headers{{"Content-Type", "application/json"},
                                                {"Access-Control-Allow-Origin", "*"},
                                                {"X-Content-Type-Options", "nosniff"},
                                                {"Cache-Control", cache_control},
                                                extra};
    return std::make_shared<const Response>(status, headers, json, etag);
}

}  // namespace

Result<std::optional<std::string>> query_parameter(std::string_view query, std::string_view name) {
    std::optional<std::string> found;
    while (!query.empty()) {
        std::string_view encoded_value = take_until(query, '&');
        const auto key = percent_decode(take_until(encoded_value, '='));
        auto value = percent_decode(encoded_value);
        if (!key || !value) {
            return fail("the query has a % that is not followed by two hexadecimal digits");
        }
        if (*key == name && std::exchange(found, std::move(value))) {
            return fail("{} is given more than once", name);
        }
    }
    return found;
}

Response::Response(int status, std::initializer_list<Header> headers, std::string_view body, std::string_view etag)
    : status_(status) {
    std::string head =
        fmt::format("HTTP/1.1 {} {}\r\nContent-Length: {}\r\n", status, reason_phrase(status), body.size());
    for (const Header& header : headers) {
        if (!header.name.empty()) {
            head.append(header.name).append(": ").append(header.value).append("\r\n");
        }
    }
    if (!etag.empty()) {
        etag_start_ = static_cast<std::uint32_t>(head.append("ETag: ").size());
        etag_size_ = static_cast<std::uint32_t>(etag.size() + 2);
        head.append("\"").append(etag).append("\"\r\n");
    }
    body_start_ = static_cast<std::uint32_t>(head.size());
    bytes_.reserve(head.size() + body.size());
    bytes_.append(head).append(body);
}

Response Response::with(Header header) const {
    const std::string line = fmt::format("{}: {}\r\n", header.name, header.value);
    Response extended = *this;
    extended.bytes_.insert(body_start_, line);
    extended.body_start_ += static_cast<std::uint32_t>(line.size());
    return extended;
}

// RFC 9110 13.1.2 compares weakly, so W/ in front makes no difference.
bool Response::is_known_to(const Request& request) const {
    return etag_size_ > 0 &&
           (request.if_none_match == "*" ||
            contains(request.if_none_match, std::string_view(bytes_).substr(etag_start_, etag_size_)));
}

void Response::append_head(std::string& output, const Request& request, std::string_view date) const {
    std::string_view head = std::string_view(bytes_).substr(0, body_start_);
    if (is_known_to(request)) {
        take_line(head);
        take_line(head);  // Content-Length, on which some clients would wait for a body.
        output += "HTTP/1.1 304 Not Modified\r\n";
    }
    output.append(head).append("Date: ").append(date);
    output += !request.keep_alive   ? "\r\nConnection: close\r\n\r\n"
              : request.is_http_1_0 ? "\r\nConnection: keep-alive\r\n\r\n"
                                    : "\r\n\r\n";
}

std::string_view Response::body_for(const Request& request) const {
    return request.method == Method::head || is_known_to(request) ? std::string_view() : body();
}

SharedResponse json_response(int status, std::string_view cache_control, std::string_view json, std::string_view etag) {
    return make_json(status, cache_control, json, etag, {});
}

SharedResponse error_response(int status, std::string_view code, std::string_view message, Header extra) {
    return make_json(status, "no-store", JsonObject().text("error", code).text("message", message).str(), "", extra);
}

SharedResponse nothing_here() {
    return error_response(404, "not_found", "Nothing is served at this path.");
}

SharedResponse internal_error() {
    return error_response(500, "server_error", "The server cannot answer right now. Try again later.");
}

SharedResponse too_many_requests(Seconds retry_after) {
    return error_response(429, "rate_limited", "Too many lookups from your address. Wait as long as Retry-After says.",
                          {"Retry-After", std::to_string(retry_after.count())});
}

}  // namespace dka::http

#include "dka/net/http/request_parser.hpp"

#include <boost/beast/http/basic_parser.hpp>

#include "dka/base/base/text.hpp"

namespace dka::http {
namespace {

namespace beast = boost::beast;

// Beast's parser, keeping only the fields of Request.
class Parser final : public beast::http::basic_parser<true> {
public:
    explicit Parser(Request& request) : request_(request) {
        header_limit(largest_request);
        body_limit(UINT64_MAX);
    }

    int host_fields = 0;
    std::optional<std::string> transfer_codings;

private:
    using Text = beast::string_view;

    void on_request_impl(beast::http::verb verb, Text, Text written_target, int version, beast::error_code&) override {
        request_.method = verb == beast::http::verb::get    ? Method::get
                          : verb == beast::http::verb::head ? Method::head
                                                            : Method::other;
        request_.is_http_1_0 = version == 10;
        std::string_view target = written_target;
        // RFC 9112 3.2.2: a server must accept the absolute form, and its host wins over the Host field.
        if (starts_with_nocase(target, "https://") || starts_with_nocase(target, "http://")) {
            target.remove_prefix(target.find("//") + 2);
            request_.host = target.substr(0, target.find_first_of("/?"));
            target.remove_prefix(request_.host.size());
        }
        request_.path = take_until(target, '?');
        request_.query = target;
    }

    void on_field_impl(beast::http::field field, Text name, Text value, beast::error_code&) override {
        const auto add_to = [&](std::string& list) { list.append(list.empty() ? "" : ",").append(value); };
        if (field == beast::http::field::host) {
            ++host_fields;
            if (request_.host.empty()) {
                request_.host = std::string_view(value);
            }
        } else if (field == beast::http::field::if_none_match) {
            add_to(request_.if_none_match);
        } else if (field == beast::http::field::authorization) {
            add_to(request_.authorization);
        } else if (field == beast::http::field::accept_language) {
            add_to(request_.accept_language);
        } else if (field == beast::http::field::transfer_encoding) {
            add_to(transfer_codings ? *transfer_codings : transfer_codings.emplace());
        } else if (equals_nocase(name, "X-Forwarded-For")) {
            add_to(request_.forwarded_for);
        }
    }

    void on_response_impl(int, Text, int, beast::error_code&) override {}
    void on_header_impl(beast::error_code&) override {}
    void on_body_init_impl(const boost::optional<std::uint64_t>&, beast::error_code&) override {}
    std::size_t on_body_impl(Text, beast::error_code&) override { return 0; }
    void on_chunk_header_impl(std::uint64_t, Text, beast::error_code&) override {}
    std::size_t on_chunk_body_impl(std::uint64_t, Text, beast::error_code&) override { return 0; }
    void on_finish_impl(beast::error_code&) override {}
    // Newer versions of Beast demand this one, and older ones have none to override.
    [[maybe_unused]] void on_trailer_field_impl(beast::http::field, Text, Text, beast::error_code&) {}

    Request& request_;
};

}  // namespace

Parsed parse_request(std::string_view& input, Request& request) {
    request.method = Method::other;
    request.host.clear();
    request.if_none_match.clear();
    request.forwarded_for.clear();
    request.authorization.clear();
    request.accept_language.clear();
    request.keep_alive = false;
    std::string_view head = input.substr(0, largest_request);
    // RFC 9112 2.2: an empty line may come first.
    const std::size_t skipped = take_prefix(head, "\r\n") ? 2 : 0;
    if (head.empty() || head == "\r") {
        return Parsed::incomplete;
    }
    Parser parser(request);
    beast::error_code error;
    const std::size_t used = parser.put(boost::asio::const_buffer(head.data(), head.size()), error);
    if (error == beast::http::error::need_more || error == beast::http::error::header_limit) {
        return input.size() < largest_request ? Parsed::incomplete : Parsed::too_large;
    }
    if (error || parser.host_fields > 1 || (parser.host_fields == 0 && !request.is_http_1_0)) {
        return Parsed::malformed;
    }
    if (const auto& codings = parser.transfer_codings) {
        // RFC 9112 6.1 and 6.3: nobody could tell where such a request ends.
        const std::size_t last = codings->rfind(',') + 1;
        if (request.is_http_1_0 || parser.content_length() || !equals_nocase(trim(codings->substr(last)), "chunked")) {
            return Parsed::malformed;
        }
        if (codings->find_first_not_of(", \t") < last) {
            return Parsed::unknown_coding;
        }
    }
    request.keep_alive = parser.keep_alive() && parser.is_done();
    input.remove_prefix(skipped + used);
    return Parsed::complete;
}

net::IpAddress forwarded_client(const net::IpAddress& peer, std::string_view forwarded_for,
                                std::span<const net::Network> proxies) {
    net::IpAddress client = peer;
    while (!forwarded_for.empty() && net::is_in(client, proxies)) {
        const std::size_t start = forwarded_for.rfind(',') + 1;
        const auto hop = net::parse_endpoint(trim(forwarded_for.substr(start)), 1);
        if (!hop) {
            break;
        }
        client = hop->address();
        forwarded_for = forwarded_for.substr(0, start > 0 ? start - 1 : 0);
    }
    return client;
}

}  // namespace dka::http

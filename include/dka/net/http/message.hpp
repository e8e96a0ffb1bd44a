#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/result.hpp"
#include "dka/net/io/fair_pool.hpp"
#include "dka/net/io/ip.hpp"

namespace dka::http {

enum class Method { get, head, other };

// The parts of a request that anything here acts on.
struct Request {
    Method method = Method::other;
    // Still percent-encoded.
    std::string path;
    std::string query;
    std::string host;
    std::string if_none_match;
    std::string forwarded_for;
    std::string authorization;
    std::string accept_language;
    bool keep_alive = false;
    bool is_http_1_0 = false;

    net::IpAddress client;
    // The client is in one of the trusted networks.
    bool is_trusted = false;
    Steady::time_point received_at;

    ClientId client_id() const { return {is_trusted ? client.to_string() : net::client_name(client), is_trusted}; }
};

// A query parameter's decoded value (RFC 3986, so a plus is a plus). Giving it twice is an error.
Result<std::optional<std::string>> query_parameter(std::string_view query, std::string_view name);

struct Header {
    std::string_view name;
    std::string_view value;
};

// A response in its wire form, so that one can be kept and sent many times.
class Response {
public:
    // `etag` comes without its quotes.
    Response(int status, std::initializer_list<Header> headers, std::string_view body, std::string_view etag = "");

    Response with(Header header) const;

    int status() const { return status_; }
    std::size_t size() const { return bytes_.size(); }
    std::string_view body() const { return std::string_view(bytes_).substr(body_start_); }
    // These two give what answers a request: a HEAD gets no body, and a matching If-None-Match gets 304.
    void append_head(std::string& output, const Request& request, std::string_view date) const;
    std::string_view body_for(const Request& request) const;
    bool is_known_to(const Request& request) const;

    bool operator==(const Response&) const = default;

private:
    std::string bytes_;
    int status_;
    std::uint32_t etag_start_ = 0;
    std::uint32_t etag_size_ = 0;
    std::uint32_t body_start_ = 0;
};

using SharedResponse = std::shared_ptr<const Response>;

// JSON that any web page may read.
SharedResponse json_response(int status, std::string_view cache_control, std::string_view json,
                             std::string_view etag = "");
// {"error": code, "message": message}, with one more header if `extra` names one.
SharedResponse error_response(int status, std::string_view code, std::string_view message, Header extra = {});
SharedResponse nothing_here();
SharedResponse internal_error();
SharedResponse too_many_requests(Seconds retry_after);

// Work that may wait, so it runs on a worker thread. If it throws, the answer is 500.
struct Deferred {
    net::FairWorkers* workers = nullptr;
    std::function<SharedResponse()> work;
};
// Work that several requests share. It is called on the loop, and must not wait. A job that it gives to `Offload` goes
// to a worker once the loop has seen the other requests that are ready. If `Reply` is dropped uncalled, the answer is
// 500.
using Reply = std::function<void(SharedResponse)>;
using Offload = std::function<void(std::function<void()> job)>;
using Gathered = std::function<void(Reply, const Offload&)>;
using Answer = std::variant<SharedResponse, Deferred, Gathered>;

// Runs on an event loop, and gets GET and HEAD only.
using Handler = std::function<Answer(const Request&)>;

struct Route {
    // The whole path or, with a * at its end, how it starts.
    std::string path;
    Handler handler;
    // If there is one, it sees each of the handler's answers on the loop, and gives null or another in its place.
    std::function<SharedResponse(const Request&, const Response&)> review;
};

}  // namespace dka::http

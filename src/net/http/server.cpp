#include "dka/net/http/server.hpp"

#include "dka/base/base/log.hpp"
#include "dka/base/base/metrics.hpp"
#include "dka/net/http/request_parser.hpp"
#include "dka/net/tls/stream.hpp"

namespace dka::http {
namespace {

using Activity = net::Stream::Activity;
using net::Task;

// For the handshake, and for a request from its first byte.
constexpr Seconds request_time(10);
constexpr std::size_t slowest_reader_bytes_per_second = 4096;
// Pipelined answers are sent together, up to here.
constexpr std::size_t flush_size = 16 * 1024;
// A larger body is not copied, so that connections share it, and it counts against the quota until it has left.
constexpr std::size_t largest_copied_body = 32 * 1024;
constexpr Quota unsent_answers{Shares::in_eighths(128 * 1024 * 1024), Limit::unsent_answers};
// A client may have one request in gathered work for so many connections that it may have open.
constexpr std::size_t connections_for_gathered_request = 16;
constexpr std::size_t kept_buffer_size = 4096;

metrics::Counter connections("dkad_http_connections_total", "HTTP and HTTPS connections.", "result",
                             {"accepted", "over_limit"});

std::string_view current_date() {
    thread_local Time formatted_at;
    thread_local std::string date;
    if (const Time now = SystemClock().now(); now != formatted_at) {
        formatted_at = now;
        date = format_http_date(now);
    }
    return date;
}

SharedResponse run_deferred(const Deferred& deferred) {
    try {
        return deferred.work();
    } catch (const std::exception& failure) {
        static log::Throttle throttle;
        if (throttle.allows()) {
            log::error("answering 500: {}", failure.what());
        }
        return internal_error();
    }
}

void release_if_large(std::string& buffer) {
    if (buffer.empty() && buffer.capacity() > kept_buffer_size) {
        buffer.shrink_to_fit();
    }
}

}  // namespace

class Server::Connection {
public:
    Connection(Server& server, net::Loop& loop, net::Socket socket, const net::IpAddress& peer)
        : server_(server), loop_(loop), stream_(loop, std::move(socket)), peer_(peer), settings_(server.settings_) {}

    static Task<void> run(std::unique_ptr<Connection> self) {
        if (!self->admit()) {
            co_return;
        }
        if (self->server_.identity_ != nullptr) {
            const auto identity = self->server_.identity_->get();
            self->stream_.set_deadline(Steady::now() + request_time, Activity::idle);
            if (!co_await self->stream_.accept_tls(*identity)) {
                self->report_if_timed_out(Limit::request_time);
                co_return;
            }
        }
        co_await self->converse();
    }

private:
    // The claim ends first, as the response's address could otherwise be another's by then.
    struct Outgoing {
        SharedResponse response;
        QuotaTracker::Claim claim;
    };

    bool admit() {
        const Settings& settings = settings_.current();
        const bool is_proxy = net::is_in(peer_, settings.proxies);
        place_ = server_.connections_.claim(
            settings.connections, net::client_id(peer_, is_proxy ? settings.proxies : settings.trusted_networks));
        connections.count(place_ ? "accepted" : "over_limit");
        return place_ != nullptr;
    }

    Task<void> converse() {
        for (bool is_open = true; is_open;) {
            set_read_deadline();
            if (!co_await stream_.read(input_)) {
                // An idle connection that is closed has met no limit.
                if (!input_.empty()) {
                    report_if_timed_out(Limit::request_time);
                }
                co_await stream_.shut_down();
                co_return;
            }
            std::string_view unread = input_;
            while (is_open && !unread.empty()) {
                const Parsed parsed = parse_request(unread, request_);
                if (parsed == Parsed::incomplete) {
                    break;
                }
                Answer answer = answer_to(parsed);
                if (!std::holds_alternative<SharedResponse>(answer)) {
                    SharedResponse response = co_await on_worker(answer);
                    answer = std::move(response);
                }
                const Outgoing outgoing = finalise(std::get<SharedResponse>(std::move(answer)));
                const std::string_view body = outgoing.response->body_for(request_);
                outgoing.response->append_head(output_, request_, current_date());
                is_open = request_.keep_alive;
                if (body.size() > largest_copied_body) {
                    is_open &= co_await flush_with(body);
                } else if (output_.append(body).size() >= flush_size) {
                    is_open &= co_await flush();
                }
            }
            input_.erase(0, input_.size() - unread.size());
            if (!is_open) {
                stream_.hold_output();
            }
            is_open &= co_await flush();
        }
        co_await stream_.linger();
    }

    void set_read_deadline() {
        const auto now = Steady::now();
        if (input_.empty()) {
            release_if_large(input_);
            release_if_large(output_);
            stream_.set_deadline(now + settings_.current().idle_time, Activity::idle);
        } else {
            request_deadline_ = request_deadline_.value_or(now + std::min(request_time, settings_.current().idle_time));
            stream_.set_deadline(*request_deadline_, Activity::busy);
        }
    }

    Answer answer_to(Parsed parsed) {
        request_deadline_.reset();
        route_ = nullptr;
        if (parsed == Parsed::too_large) {
            report_limit(Limit::request_size, net::client_name(peer_));
            return error_response(431, "invalid_request", "The request line and headers are larger than 8 KiB.");
        }
        if (parsed == Parsed::malformed) {
            return error_response(400, "invalid_request", "The request is not valid HTTP/1.1.");
        }
        if (parsed == Parsed::unknown_coding) {
            return error_response(501, "invalid_request", "No transfer coding but chunked is understood.");
        }
        request_.keep_alive = request_.keep_alive && !stream_.is_draining();
        request_.client = forwarded_client(peer_, request_.forwarded_for, settings_.current().proxies);
        request_.is_trusted = net::is_in(request_.client, settings_.current().trusted_networks);
        request_.received_at = Steady::now();
        if (request_.method == Method::other) {
            return error_response(405, "method_not_allowed", "Only GET and HEAD are served.", {"Allow", "GET, HEAD"});
        }
        route_ = server_.route_for(request_.path);
        return route_ != nullptr ? route_->handler(request_) : nothing_here();
    }

    Task<SharedResponse> on_worker(const Answer& answer) {
        SharedResponse response;
        const ClientId client = request_.client_id();
        if (const auto* deferred = std::get_if<Deferred>(&answer)) {
            const std::function work = [&] { response = run_deferred(*deferred); };
            co_await deferred->workers->run(client, work);
            co_return response;
        }
        const std::function start = [&](net::Waiting waiting) {
            Reply reply = [&response, waiting = std::move(waiting)](SharedResponse given) {
                response = std::move(given);
            };
            std::get<Gathered>(answer)(std::move(reply), [&](std::function<void()> job) {
                loop_.post([&workers = server_.workers_, job = std::move(job)] { workers.post(job); });
            });
        };
        const std::size_t share = settings_.current().connections.shares.of(client) / connections_for_gathered_request;
        const auto slot = co_await server_.gathered_work_.acquire(client.name, std::max<std::size_t>(share, 1));
        co_await net::wait_for(start);
        co_return response ? response : internal_error();
    }

    Outgoing finalise(SharedResponse response) {
        QuotaTracker::Claim claim;
        if (response->body().size() > largest_copied_body && !response->body_for(request_).empty()) {
            claim =
                server_.unsent_answers_.claim(unsent_answers, request_.client_id(), response->size(), response.get());
            response = claim ? response : too_many_requests(request_time);
        }
        if (auto other = route_ != nullptr && route_->review ? route_->review(request_, *response) : nullptr) {
            claim.reset();
            return {std::move(other), nullptr};
        }
        return {std::move(response), std::move(claim)};
    }

    Task<bool> flush() {
        const Seconds allowed = request_time + Seconds(output_.size() / slowest_reader_bytes_per_second);
        stream_.set_deadline(Steady::now() + allowed, Activity::busy);
        const Result<void> written = co_await stream_.write(output_);
        output_.clear();
        report_if_timed_out(Limit::reading_time);
        co_return written.has_value();
    }

    // Time is earned piece by piece, so that a client that reads nothing does not get that of the whole body.
    Task<bool> flush_with(std::string_view body) {
        bool is_open = co_await flush();
        for (auto deadline = Steady::now() + request_time; is_open && !body.empty();) {
            const std::string_view piece = body.substr(0, largest_copied_body);
            body.remove_prefix(piece.size());
            deadline += Seconds(largest_copied_body / slowest_reader_bytes_per_second);
            stream_.set_deadline(deadline, Activity::busy);
            const Result<void> written = co_await stream_.write(piece);
            is_open = written.has_value();
            report_if_timed_out(Limit::reading_time);
        }
        co_return is_open;
    }

    void report_if_timed_out(Limit limit) const {
        if (stream_.has_timed_out()) {
            report_limit(limit, net::client_name(peer_));
        }
    }

    Server& server_;
    net::Loop& loop_;
    net::Stream stream_;
    net::IpAddress peer_;
    Live<Settings>::View settings_;
    QuotaTracker::Claim place_;
    Request request_;
    const Route* route_ = nullptr;
    std::optional<Steady::time_point> request_deadline_;
    std::string input_;
    std::string output_;
};

Server::Server(std::vector<Route> routes, const Live<Settings>& settings, const Live<net::TlsIdentity>* identity,
               Workers& workers)
    : routes_(std::move(routes)), settings_(settings), identity_(identity), workers_(workers) {}

void Server::serve(net::Loop& loop, net::Socket socket, const net::IpAddress& peer) {
    loop.spawn(Connection::run(std::make_unique<Connection>(*this, loop, std::move(socket), peer)));
}

const Route* Server::route_for(std::string_view path) const {
    for (const Route& route : routes_) {
        const std::string_view own = route.path;
        if (own.ends_with('*') ? path.starts_with(own.substr(0, own.size() - 1)) : path == own) {
            return &route;
        }
    }
    return nullptr;
}

}  // namespace dka::http

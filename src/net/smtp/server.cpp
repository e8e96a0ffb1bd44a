#include "dka/net/smtp/server.hpp"

#include "dka/base/base/metrics.hpp"
#include "dka/net/io/proxy_protocol.hpp"
#include "dka/net/smtp/dialogue.hpp"
#include "dka/net/tls/stream.hpp"

namespace dka::smtp {
namespace {

using Activity = net::Stream::Activity;
using Next = Dialogue::Next;
using net::Task;

constexpr Seconds handshake_time(30);
constexpr std::size_t slowest_bytes_per_second = 1024;

metrics::Counter connections("dkad_smtp_connections_total", "SMTP connections.", "result", {"accepted", "over_limit"});

}  // namespace

class Server::Connection {
public:
    Connection(Server& server, net::Loop& loop, net::Socket socket, const net::IpAddress& peer)
        : server_(server),
          loop_(loop),
          stream_(loop, std::move(socket)),
          client_(peer),
          settings_(server.settings_.get()) {}

    static Task<void> run(std::unique_ptr<Connection> self) {
        const Settings& settings = *self->settings_;
        const Quota quota{settings.connections, Limit::smtp_connections, Limit::smtp_connections_per_client};
        QuotaTracker& tracker = self->server_.connections_;
        const bool is_proxy = net::is_in(self->client_, settings.proxies);
        auto place =
            tracker.claim(quota, net::client_id(self->client_, is_proxy ? settings.proxies : settings.exempt_networks));
        if (place && is_proxy) {
            if (!co_await self->read_proxy_header()) {
                co_return;
            }
            // The place goes to the client that the proxy names. All of SMTP is on one loop, so nobody can come
            // between.
            place.reset();
            place = tracker.claim(quota, net::client_id(self->client_, settings.exempt_networks));
        }
        connections.count(place ? "accepted" : "over_limit");
        if (place) {
            co_await self->converse();
        } else {
            co_await self->send("421 4.7.0 Too many connections; try again later\r\n");
        }
    }

private:
    Task<bool> read_proxy_header() {
        using Status = net::ProxyHeader::Status;
        stream_.set_deadline(Steady::now() + std::min(handshake_time, settings_->idle_time), Activity::idle);
        net::ProxyHeader header{Status::incomplete};
        while (header.status == Status::incomplete) {
            if (!co_await stream_.read(input_)) {
                report_if_timed_out();
                co_return false;
            }
            header = net::read_proxy_header(input_);
        }
        if (header.status == Status::invalid) {
            report_limit(Limit::smtp_commands, net::client_name(client_),
                         {{"detail", "It is in smtp.proxies, but sent no PROXY protocol header"}});
            co_await send("421 4.5.0 A PROXY protocol header must come first from your address\r\n");
            co_return false;
        }
        client_ = header.client.value_or(client_);
        input_.erase(0, header.length);
        co_return true;
    }

    Task<void> converse() {
        Dialogue dialogue(*settings_, server_.message_memory_, client_);
        for (bool is_open = true; is_open;) {
            std::string_view unread = input_;
            const Next next = dialogue.feed(unread);
            input_.erase(0, input_.size() - unread.size());
            if (next == Next::deliver) {
                co_await deliver(dialogue);
            }
            const std::string replies = dialogue.take_replies();
            if (!co_await send(replies)) {
                co_return;
            }
            if (next == Next::read) {
                is_open = co_await read_more(dialogue.message_progress());
            } else if (next == Next::start_tls) {
                is_open = co_await start_tls(dialogue);
            } else {
                is_open = next != Next::close;
            }
        }
        co_await stream_.linger();
    }

    Task<bool> send(std::string_view replies) {
        if (replies.empty()) {
            co_return true;
        }
        last_reply_at_ = Steady::now();
        stream_.set_deadline(last_reply_at_ + settings_->idle_time, Activity::busy);
        const Result<void> written = co_await stream_.write(replies);
        report_if_timed_out();
        co_return written.has_value();
    }

    // Time runs from our last reply, so that dripping bytes does not keep a connection. A message earns more as it
    // grows.
    Task<bool> read_more(std::optional<std::size_t> message_progress) {
        const Seconds earned(message_progress.value_or(0) / slowest_bytes_per_second);
        stream_.set_deadline(std::min(last_reply_at_ + earned, Steady::now()) + settings_->idle_time,
                             message_progress ? Activity::busy : Activity::idle);
        if (co_await stream_.read(input_)) {
            co_return true;
        }
        if (stream_.was_cut_off()) {
            report_if_timed_out();
            const std::string_view farewell = stream_.is_draining() ? "421 4.3.2 Shutting down; try again later\r\n"
                                                                    : "421 4.4.2 Timed out: too slow or silent\r\n";
            co_await send(farewell);
        }
        co_return false;
    }

    Task<bool> start_tls(Dialogue& dialogue) {
        // Whatever came behind STARTTLS was not protected, and someone on the path may have put it there.
        input_.clear();
        dialogue.on_tls_started();
        const auto identity = server_.identity_.get();
        stream_.set_deadline(Steady::now() + std::min(handshake_time, settings_->idle_time), Activity::idle);
        const Result<void> secured = co_await stream_.accept_tls(*identity);
        report_if_timed_out();
        co_return secured.has_value();
    }

    void report_if_timed_out() const {
        if (stream_.has_timed_out()) {
            report_limit(Limit::smtp_idle_time, net::client_name(client_));
        }
    }

    Task<void> deliver(Dialogue& dialogue) {
        Reply reply;
        const std::function start = [&](net::Waiting waiting) {
            server_.receiver_(loop_, dialogue.take_message(),
                              [&reply, waiting = std::move(waiting)](Reply given) { reply = std::move(given); });
        };
        co_await net::wait_for(start);
        dialogue.on_delivered(reply);
    }

    Server& server_;
    net::Loop& loop_;
    net::Stream stream_;
    net::IpAddress client_;
    std::shared_ptr<const Settings> settings_;
    Steady::time_point last_reply_at_;
    std::string input_;
};

Server::Server(const Live<Settings>& settings, const Live<net::TlsIdentity>& identity, Receiver receiver)
    : settings_(settings), identity_(identity), receiver_(std::move(receiver)) {}

void Server::serve(net::Loop& loop, net::Socket socket, const net::IpAddress& peer) {
    loop.spawn(Connection::run(std::make_unique<Connection>(*this, loop, std::move(socket), peer)));
}

}  // namespace dka::smtp

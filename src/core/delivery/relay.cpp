#include "smtp_delivery.hpp"

namespace dka::delivery {
namespace {

using net::Task;

// A firewall may have forgotten an older connection without a word.
constexpr Seconds longest_idle_time(5);

class RelayTransport final : public Transport {
public:
    RelayTransport(Relay relay, SmtpOptions options, net::Loop& loop, net::Resolver* resolver)
        : relay_(std::move(relay)), options_(std::move(options)), loop_(loop), resolver_(resolver) {}
    RelayTransport(const RelayTransport&) = delete;
    ~RelayTransport() override { close_idle(); }

    Task<Delivery> deliver(const Message& message) override {
        SmtpDelivery attempt(loop_, message, SmtpDelivery::Mode::deliver, options_, silent_servers_);
        const MailServer relay = server();
        if (auto session = take_idle()) {
            co_await attempt.call_again(relay, std::move(*session));
        }
        Delivery delivery = co_await call(attempt);
        if (auto session = attempt.take_session()) {
            const std::lock_guard lock(mutex_);
            idle_.push_back({std::move(*session), Steady::now()});
        }
        co_return delivery;
    }

    Task<Probe> probe(std::string sender, Domain domain) override {
        const Message sample = sample_message(sender, domain);
        SmtpDelivery attempt(loop_, sample, SmtpDelivery::Mode::probe, options_, silent_servers_);
        Probe probe;
        probe.delivery = co_await call(attempt);
        probe.hosts.push_back({relay_.url.host, server().demanded, probe.delivery});
        co_return probe;
    }

    void hang_up() override { close_idle(); }

private:
    // It spares the next mail the greeting, TLS and the login.
    struct Idle {
        SmtpSession session;
        Steady::time_point since;
    };

    MailServer server() const {
        const RelayUrl& url = relay_.url;
        const bool must_verify = needs_verified_tls(url, options_.authorities);
        return {.host = url.host,
                .port = url.port,
                .demanded = must_verify ? Security::verified : Security::none,
                .demanded_by = "this relay's configuration",
                .identity = {{url.host}},
                .relay = &relay_};
    }

    Task<Result<std::vector<net::IpAddress>>> addresses() const {
        const std::string& host = relay_.url.host;
        if (const auto address = net::parse_ip(host)) {
            co_return std::vector(1, *address);
        }
        // It is trusted for being loopback, so no resolver gets a say.
        if (relay_.url.is_loopback()) {
            const std::vector both{*net::parse_ip("127.0.0.1"), *net::parse_ip("::1")};
            co_return both;
        }
        if (resolver_ == nullptr) {
            // Without a name for the result, GCC 12 warns falsely of freeing what is not on the heap.
            const auto found = co_await net::system_addresses_of(host);
            co_return found;
        }
        const auto found = co_await resolver_->async_find_host(host);
        co_return found.map([](const net::HostAddresses& each) { return each.addresses; });
    }

    Task<Delivery> call(SmtpDelivery& attempt) const {
        MailServer relay = server();
        if (!attempt.is_done()) {
            const auto found = co_await addresses();
            if (!found || found->empty()) {
                attempt.pass_over(relay.host, found ? "it has no address in DNS" : found.error());
            } else {
                relay.addresses = *found;
                co_await attempt.call_on(relay);
            }
        }
        co_return co_await attempt.conclude();
    }

    std::optional<SmtpSession> take_idle() {
        const std::lock_guard lock(mutex_);
        while (!idle_.empty()) {
            Idle newest = std::move(idle_.back());
            idle_.pop_back();
            if (Steady::now() - newest.since < longest_idle_time) {
                return std::move(newest.session);
            }
            newest.session.client.quit();
        }
        return std::nullopt;
    }

    void close_idle() {
        while (auto session = take_idle()) {
            session->client.quit();
        }
    }

    Relay relay_;
    SmtpOptions options_;
    net::Loop& loop_;
    net::Resolver* resolver_;
    SilentServers silent_servers_;
    std::mutex mutex_;
    std::vector<Idle> idle_;
};

}  // namespace

bool needs_verified_tls(const RelayUrl& url, const net::Authorities& authorities) {
    return !url.is_loopback() || !authorities.pem().empty();
}

std::unique_ptr<Transport> relay_transport(Relay relay, SmtpOptions options, net::Loop& loop, net::Resolver* resolver) {
    return std::make_unique<RelayTransport>(std::move(relay), std::move(options), loop, resolver);
}

}  // namespace dka::delivery

#include "courier.hpp"

namespace dka::transport {
namespace {

// A firewall may have forgotten an older connection without a word.
constexpr Seconds longest_idle_time(5);

class RelayTransport final : public Transport {
public:
    RelayTransport(Relay relay, Manners manners, net::Resolver* resolver)
        : relay_(std::move(relay)), manners_(std::move(manners)), resolver_(resolver) {}
    RelayTransport(const RelayTransport&) = delete;
    ~RelayTransport() override { close_idle(); }

    Delivery deliver(const Parcel& parcel) const override {
        Courier courier(parcel, Courier::Errand::deliver, manners_, silent_servers_);
        if (auto session = take_idle()) {
            courier.call_again(server(), std::move(*session));
        }
        call(courier);
        Delivery delivery = courier.conclude();
        if (auto session = courier.take_session()) {
            const std::lock_guard lock(mutex_);
            idle_.push_back({std::move(*session), Steady::now()});
        }
        return delivery;
    }

    Probe probe(const std::string& sender, const Domain& domain) const override {
        const Parcel sample = sample_parcel(sender, domain);
        Courier courier(sample, Courier::Errand::probe, manners_, silent_servers_);
        call(courier);
        const Delivery delivery = courier.conclude();
        return {delivery, {{relay_.url.host, server().demanded, delivery}}};
    }

    void hang_up() const override { close_idle(); }

private:
    // It spares the next mail the greeting, TLS and the login.
    struct Idle {
        Session session;
        Steady::time_point since;
    };

    Server server() const {
        const RelayUrl& url = relay_.url;
        const bool must_verify = needs_verified_tls(url, manners_.authorities);
        return {.host = url.host,
                .port = url.port,
                .demanded = must_verify ? Security::verified : Security::none,
                .demanded_by = "this relay's configuration",
                .identity = {{url.host}},
                .relay = &relay_};
    }

    Result<std::vector<net::IpAddress>> addresses() const {
        const std::string& host = relay_.url.host;
        if (const auto address = net::IpAddress::parse(host)) {
            return std::vector{*address};
        }
        // It is trusted for being loopback, so no resolver gets a say.
        if (relay_.url.is_loopback()) {
            return std::vector{*net::IpAddress::parse("127.0.0.1"), *net::IpAddress::parse("::1")};
        }
        return resolver_ != nullptr ? resolver_->addresses_of(host) : net::system_addresses_of(host);
    }

    void call(Courier& courier) const {
        if (courier.is_done()) {
            return;
        }
        Server relay = server();
        auto found = addresses();
        if (!found || found->empty()) {
            courier.pass_over(relay.host, found ? "it has no address in DNS" : found.error());
            return;
        }
        relay.addresses = std::move(*found);
        courier.call_on(relay);
    }

    std::optional<Session> take_idle() const {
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

    void close_idle() const {
        while (auto session = take_idle()) {
            session->client.quit();
        }
    }

    Relay relay_;
    Manners manners_;
    net::Resolver* resolver_;
    mutable SilentServers silent_servers_;
    mutable std::mutex mutex_;
    mutable std::vector<Idle> idle_;
};

}  // namespace

bool needs_verified_tls(const RelayUrl& url, const net::Authorities& authorities) {
    return !url.is_loopback() || !authorities.pem().empty();
}

std::unique_ptr<Transport> relay_transport(Relay relay, Manners manners, net::Resolver* resolver) {
    return std::make_unique<RelayTransport>(std::move(relay), std::move(manners), resolver);
}

}  // namespace dka::transport

#include "dka/base/text.hpp"
#include "smtp_client.hpp"

namespace dka::transport {
namespace {

class RelayTransport final : public Transport {
public:
    RelayTransport(SmtpServer server, net::Resolver* resolver) : server_(std::move(server)), resolver_(resolver) {
        server_.open_connections = &open_connections_;
    }

    void hang_up() const override {
        while (open_connections_.take()) {
        }
    }

    Delivery deliver(const Parcel& parcel) const override { return send(&parcel); }
    Delivery probe(const Domain& /*domain*/) const override { return send(nullptr); }

private:
    Delivery send(const Parcel* parcel) const {
        if (resolver_ == nullptr || !server_.relay.url.needs_dns()) {
            return talk_to(server_, parcel);
        }
        const auto addresses = resolver_->addresses_of(server_.relay.url.host);
        return addresses ? talk_to_any_address(server_, *addresses, parcel) : RetryLater{addresses.error()};
    }

    mutable OpenConnections open_connections_;
    SmtpServer server_;
    net::Resolver* resolver_;
};

}  // namespace

Result<RelayUrl> RelayUrl::parse_as(std::string_view text, std::string_view scheme, std::uint16_t plain_port,
                                    std::uint16_t tls_port) {
    RelayUrl url;
    url.starts_with_tls = take_prefix(text, fmt::format("{}s://", scheme));
    if (!url.starts_with_tls && !take_prefix(text, fmt::format("{}://", scheme))) {
        return fail("it must start with {0}:// or {0}s://", scheme);
    }
    if (contains(text, "@")) {
        return fail("the user name and password do not belong in the URL");
    }
    text.remove_suffix(text.ends_with('/') ? 1 : 0);
    url.port = url.starts_with_tls ? tls_port : plain_port;
    if (const auto endpoint = net::Endpoint::parse(text, url.port)) {
        url.host = endpoint->address.str();
        url.port = endpoint->port;
        return url;
    }
    const bool has_port = contains(text, ":");
    const auto host = Domain::parse(take_until(text, ':'));
    const auto port = has_port ? parse_number(text) : url.port;
    if (!host || !port || *port == 0 || *port > UINT16_MAX) {
        return fail("it must look like {}s://mail.example.com:{}", scheme, tls_port);
    }
    url.host = host->str();
    url.port = static_cast<std::uint16_t>(*port);
    return url;
}

std::string RelayUrl::str(std::string_view scheme) const {
    const auto address = net::IpAddress::parse(host);
    return fmt::format("{}{}://{}:{}", scheme, starts_with_tls ? "s" : "", address ? address->in_url() : host, port);
}

bool RelayUrl::is_loopback() const {
    const auto address = net::IpAddress::parse(host);
    return address ? address->is_loopback() : host == "localhost";
}

std::unique_ptr<Transport> relay_transport(Relay relay, std::string greeting_name, net::Resolver* resolver) {
    const bool needs_verified_tls = relay.needs_verified_tls();
    return std::make_unique<RelayTransport>(
        SmtpServer{std::move(relay), std::nullopt, needs_verified_tls, std::move(greeting_name)}, resolver);
}

}  // namespace dka::transport

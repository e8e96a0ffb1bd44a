#include <algorithm>

#include "courier.hpp"
#include "dka/base/log.hpp"
#include "policy_finder.hpp"
#include "route.hpp"

namespace dka::transport {
namespace {

using Fetch = PolicyFinder::Fetch;

constexpr std::string_view dane = "DANE";

// RFC 7672 3.2.2
net::ServerIdentity dane_identity(const std::string& base, std::vector<std::string> tlsa, const Route& route) {
    net::ServerIdentity identity{{base}, std::move(tlsa)};
    if (route.is_signed) {
        identity.names.insert(identity.names.end(), route.domain_names.begin(), route.domain_names.end());
    }
    return identity;
}

class MxTransport final : public Transport {
public:
    MxTransport(Ports ports, Manners manners, net::Resolver& resolver, std::optional<PolicyCache> cache)
        : port_(ports.smtp),
          manners_(std::move(manners)),
          resolver_(resolver),
          policies_(resolver, manners_.authorities, ports.https, std::move(cache)) {}

    Delivery deliver(const Parcel& parcel) const override {
        const Domain& domain = parcel.recipient.domain();
        const auto route = find_route(resolver_, domain);
        if (!route) {
            return route.error();
        }
        const FoundPolicy mta_sts = policies_.find(domain, Fetch::if_due, parcel.abandon);
        Courier courier(parcel, Courier::Errand::deliver, manners_, silent_servers_);
        for (auto host = route->hosts.begin(); host != route->hosts.end() && !courier.is_done(); ++host) {
            send(courier, *host, *route, mta_sts);
        }
        return courier.conclude();
    }

    // Every host is tried, as whoever can block one chooses the next.
    Probe probe(const std::string& sender, const Domain& domain) const override {
        const auto route = find_route(resolver_, domain);
        if (!route) {
            return {route.error()};
        }
        Probe probe{.is_signed = route->is_signed, .mta_sts = policies_.find(domain, Fetch::always, nullptr)};
        const Parcel sample = sample_parcel(sender, domain);
        for (const std::string& host : route->hosts) {
            Courier courier(sample, Courier::Errand::probe, manners_, silent_servers_);
            const auto server = send(courier, host, *route, probe.mta_sts);
            probe.hosts.push_back({host, server ? std::optional(server->demanded) : std::nullopt, courier.conclude(),
                                   server && server->demanded_by == dane});
        }
        const auto taker = std::ranges::find_if(
            probe.hosts, [](const ProbedHost& host) { return std::holds_alternative<Sent>(host.delivery); });
        probe.delivery = (taker != probe.hosts.end() ? *taker : probe.hosts.front()).delivery;
        return probe;
    }

    bool is_direct() const override { return true; }

    void refresh(const Domain& domain, const std::atomic<bool>& abandon) const override {
        const FoundPolicy found = policies_.find(domain, Fetch::if_due, &abandon);
        const bool is_wanted = found.policy ? found.policy->mode != StsPolicy::Mode::none : !found.announced_id.empty();
        if (!found.failure.empty() && is_wanted && !abandon) {
            log::warning("{}", found.failure);
        }
    }

private:
    // Returns the host, if it was called.
    std::optional<Server> send(Courier& courier, const std::string& host, const Route& route,
                               const FoundPolicy& mta_sts) const {
        const auto server = find_mail_host(resolver_, host, port_).and_then([&](MailHost found) {
            return with_demands(host, std::move(found), route, mta_sts);
        });
        if (!server) {
            courier.pass_over(host, server.error());
            return std::nullopt;
        }
        courier.call_on(*server);
        return *server;
    }

    // DANE outranks MTA-STS (RFC 8461 2), but vouches for the domain only if its MX records are signed too.
    Result<Server> with_demands(const std::string& host, MailHost found, const Route& route,
                                const FoundPolicy& mta_sts) const {
        std::erase_if(found.tlsa, [&](const std::string& tlsa) { return !manners_.authorities.can_use_tlsa(tlsa); });
        const bool has_dane = !found.tlsa.empty();
        const bool is_settled = has_dane && route.is_signed;
        // RFC 8461 3.3 would go on without it, and so give the token to anyone who can block one request.
        if (!is_settled && !mta_sts.policy && !mta_sts.failure.empty()) {
            return fail("{}", mta_sts.failure);
        }
        if (!is_settled && mta_sts.is_enforced() && !mta_sts.policy->allows(host)) {
            return fail("the domain's MTA-STS policy does not name this host");
        }
        Server server{host, port_, std::move(found.addresses)};
        server.identity = {.names = {host}, .allows_common_name = false};
        const auto demand = [&](Security security, std::string_view by) {
            server.demanded = security;
            server.demanded_by = by;
        };
        if (has_dane) {
            server.identity = dane_identity(found.tlsa_base, std::move(found.tlsa), route);
            demand(is_settled ? Security::dane : mta_sts.is_enforced() ? Security::mta_sts : Security::verified, dane);
        } else if (mta_sts.is_enforced()) {
            demand(Security::mta_sts, "MTA-STS");
        } else if (manners_.insists_on_verified_tls) {
            demand(Security::verified, "outbound.tls = \"verified\"");
            server.fix = fmt::format(
                "give {} STARTTLS and a valid certificate for that name, or name a private authority in "
                "outbound.ca_file; outbound.tls = \"opportunistic\" opts out, and lets anyone on the path take a token",
                host);
        } else if (!found.tlsa_base.empty()) {
            // RFC 7672 2.2: records that we cannot use still promise TLS.
            demand(Security::unverified, dane);
        }
        return server;
    }

    std::uint16_t port_;
    Manners manners_;
    net::Resolver& resolver_;
    mutable PolicyFinder policies_;
    mutable SilentServers silent_servers_;
};

}  // namespace

std::unique_ptr<Transport> mx_transport(Ports ports, Manners manners, net::Resolver& resolver,
                                        std::optional<PolicyCache> cache) {
    return std::make_unique<MxTransport>(ports, std::move(manners), resolver, std::move(cache));
}

}  // namespace dka::transport

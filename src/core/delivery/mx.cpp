#include <algorithm>

#include "dka/base/base/log.hpp"
#include "policy_finder.hpp"
#include "route.hpp"
#include "smtp_delivery.hpp"

namespace dka::delivery {
namespace {

using net::Task;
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
    MxTransport(Ports ports, SmtpOptions options, net::Resolver& resolver, std::optional<PolicyCache> cache)
        : port_(ports.smtp),
          options_(std::move(options)),
          resolver_(resolver),
          policies_(resolver, options_.authorities, ports.https, std::move(cache)) {}

    Task<Delivery> deliver(const Message& message) override {
        const Domain& domain = message.recipient.domain();
        const auto route = co_await find_route(resolver_, domain);
        if (!route) {
            co_return route.error();
        }
        const FoundPolicy mta_sts = co_await policies_.find(domain, Fetch::if_due);
        SmtpDelivery attempt(resolver_.loop(), message, SmtpDelivery::Mode::deliver, options_, silent_servers_);
        for (auto host = route->hosts.begin(); host != route->hosts.end() && !attempt.is_done(); ++host) {
            co_await try_host(attempt, *host, *route, mta_sts);
        }
        co_return co_await attempt.conclude();
    }

    // Every host is tried, as whoever can block one chooses the next.
    Task<Probe> probe(std::string sender, Domain domain) override {
        const auto route = co_await find_route(resolver_, domain);
        if (!route) {
            co_return Probe{route.error()};
        }
        Probe probe{.is_signed = route->is_signed};
        probe.mta_sts = co_await policies_.find(domain, Fetch::always);
        const Message sample = sample_message(sender, domain);
        for (const std::string& host : route->hosts) {
            SmtpDelivery attempt(resolver_.loop(), sample, SmtpDelivery::Mode::probe, options_, silent_servers_);
            const auto server = co_await try_host(attempt, host, *route, probe.mta_sts);
            const Delivery delivery = co_await attempt.conclude();
            probe.hosts.push_back({host, server ? std::optional(server->demanded) : std::nullopt, delivery,
                                   server && server->demanded_by == dane});
        }
        const auto taker = std::ranges::find_if(
            probe.hosts, [](const ProbedHost& host) { return std::holds_alternative<Sent>(host.delivery); });
        probe.delivery = (taker != probe.hosts.end() ? *taker : probe.hosts.front()).delivery;
        co_return probe;
    }

    bool is_direct() const override { return true; }

    Task<void> refresh(Domain domain) override {
        const FoundPolicy found = co_await policies_.find(domain, Fetch::if_due);
        const bool is_wanted = found.policy ? found.policy->mode != StsPolicy::Mode::none : !found.announced_id.empty();
        if (!found.failure.empty() && is_wanted) {
            log::warning("{}", found.failure);
        }
    }

private:
    // Returns the host, if it was called.
    Task<std::optional<MailServer>> try_host(SmtpDelivery& attempt, const std::string& host, const Route& route,
                                             const FoundPolicy& mta_sts) const {
        const Result<MailHost> found = co_await find_mail_host(resolver_, host, port_);
        const Result<MailServer> server =
            found.and_then([&](const MailHost& mail_host) { return with_demands(host, mail_host, route, mta_sts); });
        if (!server) {
            attempt.pass_over(host, server.error());
            co_return std::nullopt;
        }
        co_await attempt.call_on(*server);
        co_return *server;
    }

    // DANE outranks MTA-STS (RFC 8461 2), but vouches for the domain only if its MX records are signed too.
    Result<MailServer> with_demands(const std::string& host, MailHost found, const Route& route,
                                    const FoundPolicy& mta_sts) const {
        std::erase_if(found.tlsa, [&](const std::string& tlsa) { return !options_.authorities.can_use_tlsa(tlsa); });
        const bool has_dane = !found.tlsa.empty();
        const bool is_settled = has_dane && route.is_signed;
        // RFC 8461 3.3 would go on without it, and so give the token to anyone who can block one request.
        if (!is_settled && !mta_sts.policy && !mta_sts.failure.empty()) {
            return fail("{}", mta_sts.failure);
        }
        if (!is_settled && mta_sts.is_enforced() && !mta_sts.policy->allows(host)) {
            return fail("the domain's MTA-STS policy does not name this host");
        }
        MailServer server{host, port_, std::move(found.addresses)};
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
        } else if (options_.insists_on_verified_tls) {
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
    SmtpOptions options_;
    net::Resolver& resolver_;
    PolicyFinder policies_;
    SilentServers silent_servers_;
};

}  // namespace

std::unique_ptr<Transport> mx_transport(Ports ports, SmtpOptions options, net::Resolver& resolver,
                                        std::optional<PolicyCache> cache) {
    return std::make_unique<MxTransport>(ports, std::move(options), resolver, std::move(cache));
}

}  // namespace dka::delivery

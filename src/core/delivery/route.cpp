#include "route.hpp"

#include "dka/base/base/text.hpp"

namespace dka::delivery {
namespace {

constexpr std::size_t most_hosts = 10;

// RFC 7672 2.2.2. An unsigned zone is not asked, as some big providers' name servers fail on TLSA queries.
net::Task<Result<std::vector<std::string>>> tlsa_bases(net::Resolver& resolver, const std::string& host,
                                                       const net::HostAddresses& found) {
    using Names = std::vector<std::string>;
    if (!resolver.may_vouch()) {
        co_return Names();
    }
    if (found.authenticated) {
        Names names{host};
        names.insert(names.begin(), is_host_name(found.canonical_name) ? 1 : 0, found.canonical_name);
        co_return names;
    }
    if (found.canonical_name.empty()) {
        co_return Names();
    }
    const net::DnsAnswer alias = co_await resolver.async_query(host, net::DnsType::cname);
    if (alias.failed()) {
        co_return fail("the CNAME query for {} failed: {}", host, alias.error);
    }
    co_return Names(alias.authenticated ? 1 : 0, host);
}

}  // namespace

bool is_host_name(std::string_view text) {
    return is_ascii(text) && Domain::parse(replace_all(text, "_", "x"));
}

net::Task<Result<Route, Delivery>> find_route(net::Resolver& resolver, const Domain& domain) {
    const std::string& name = domain.str();
    const net::DnsAnswer answer = co_await resolver.async_query(name, net::DnsType::mx);
    if (answer.failed()) {
        co_return tl::unexpected(RetryLater{fmt::format("the MX query for {} failed: {}", name, answer.error)});
    }
    if (answer.status == net::DnsAnswer::Status::no_such_name) {
        co_return tl::unexpected(Refused{fmt::format("the domain {} does not exist", name)});
    }
    // RFC 7505: the root as the only host.
    if (answer.values == std::vector<std::string>{""}) {
        co_return tl::unexpected(Refused{fmt::format("{} takes no mail (null MX)", name)});
    }
    Route route{.is_signed = answer.authenticated && resolver.may_vouch(), .domain_names = {name}};
    if (is_host_name(answer.canonical_name)) {
        route.domain_names.push_back(answer.canonical_name);
    }
    for (const std::string& host : answer.values.empty() ? std::vector{name} : answer.values) {
        if (is_host_name(host) && route.hosts.size() < most_hosts && !is_among(to_lower(host), route.hosts)) {
            route.hosts.push_back(to_lower(host));
        }
    }
    if (route.hosts.empty()) {
        co_return tl::unexpected(RetryLater{fmt::format("no MX record of {} holds a host name", name)});
    }
    co_return route;
}

net::Task<Result<MailHost>> find_mail_host(net::Resolver& resolver, const std::string& host, std::uint16_t port) {
    const auto found = co_await resolver.async_find_host(host);
    if (!found || found->addresses.empty()) {
        co_return fail("{}", found ? "it has no address in DNS" : found.error());
    }
    const auto bases = co_await tlsa_bases(resolver, host, *found);
    if (!bases) {
        co_return fail("{}", bases.error());
    }
    for (const std::string& base : *bases) {
        const std::string name = fmt::format("_{}._tcp.{}", port, base);
        net::DnsAnswer answer = co_await resolver.async_query(name, net::DnsType::tlsa);
        // RFC 7672 2.1.2: this is what a forged denial looks like.
        if (answer.failed()) {
            co_return fail("the TLSA query for {} failed: {}", name, answer.error);
        }
        if (answer.authenticated && !answer.values.empty()) {
            co_return MailHost{found->addresses, base, std::move(answer.values)};
        }
    }
    co_return MailHost{found->addresses};
}

}  // namespace dka::delivery

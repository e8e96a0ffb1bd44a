#include "dka/net/dns/resolver.hpp"

#include <algorithm>

#include <boost/asio/this_coro.hpp>

#include "ares_channel.hpp"
#include "dka/base/base/files.hpp"
#include "dka/base/base/text.hpp"

namespace dka::net {
namespace {

bool resolv_conf_trusts_ad() {
    const std::string file = read_file("/etc/resolv.conf", 64 * 1024).value_or("");
    for (std::string_view rest = file; !rest.empty();) {
        const std::string line = replace_all(take_line(rest), "\t", " ");
        if (line.starts_with("options ") && contains(line.substr(0, line.find_first_of("#;")) + ' ', " trust-ad ")) {
            return true;
        }
    }
    return false;
}

// A forwarder on loopback passes on whatever the network says, so someone must have chosen to trust it.
bool may_be_trusted(const std::vector<Endpoint>& servers) {
    const auto is_local = [](const Endpoint& server) { return server.address().is_loopback(); };
    return servers.empty() ? resolv_conf_trusts_ad() : std::ranges::all_of(servers, is_local);
}

}  // namespace

Resolver::Resolver(Loop& loop, const std::vector<Endpoint>& servers)
    : loop_(loop),
      channel_(std::make_shared<AresChannel>(loop.executor(), servers)),
      may_vouch_(may_be_trusted(servers)) {}

// NOLINTNEXTLINE(bugprone-exception-escape): it throws only if memory has run out.
Resolver::~Resolver() {
    loop_.post([last_owner = std::move(channel_)] {});
}

Task<std::vector<DnsAnswer>> Resolver::async_query_all(std::vector<std::string> names, DnsType type) {
    std::vector<DnsAnswer> answers(names.size());
    const std::function start = [&](const Waiting& waiting) {
        loop_.post([&, waiting, channel = channel_] {
            for (std::size_t index = 0; index < names.size(); ++index) {
                channel->send({names[index], type,
                               [&slot = answers[index], waiting](DnsAnswer answer) { slot = std::move(answer); }});
            }
        });
    };
    if (!names.empty()) {
        co_await wait_for(start);
    }
    co_return answers;
}

Task<DnsAnswer> Resolver::async_query(std::string name, DnsType type) {
    const std::vector names{std::move(name)};
    std::vector<DnsAnswer> answers = co_await async_query_all(names, type);
    co_return std::move(answers.front());
}

Task<Result<HostAddresses>> Resolver::async_find_host(std::string host) {
    static constexpr std::array types{DnsType::a, DnsType::aaaa};
    HostAddresses found;
    std::string error;
    for (const DnsType type : types) {
        const DnsAnswer answer = co_await async_query(host, type);
        if (answer.failed()) {
            error = answer.error;
            continue;
        }
        found.authenticated = found.authenticated || answer.authenticated;
        found.canonical_name = found.addresses.empty() ? answer.canonical_name : found.canonical_name;
        for (const std::string& value : answer.values) {
            found.addresses.push_back(parse_ip(value).value());
        }
    }
    if (found.addresses.empty() && !error.empty()) {
        co_return fail("cannot look up the address of {}: {}", host, error);
    }
    co_return found;
}

DnsAnswer Resolver::query(std::string name, DnsType type) {
    return loop_.wait_for(async_query(std::move(name), type));
}

Result<std::vector<IpAddress>> Resolver::addresses_of(std::string host) {
    return loop_.wait_for(async_find_host(std::move(host))).map([](HostAddresses found) {
        return std::move(found.addresses);
    });
}

Task<Result<std::vector<IpAddress>>> system_addresses_of(std::string host) {
    using SystemResolver = boost::asio::ip::basic_resolver<boost::asio::ip::tcp, Executor>;
    SystemResolver resolver(co_await boost::asio::this_coro::executor);
    ErrorCode error;
    const auto entries = co_await resolver.async_resolve(host, "", SystemResolver::flags(), use_task_with(error));
    if (error) {
        co_return fail("cannot look up the address of {}: {}", host, error.message());
    }
    std::vector<IpAddress> addresses;
    for (const auto& entry : entries) {
        addresses.push_back(entry.endpoint().address());
    }
    co_return addresses;
}

}  // namespace dka::net

#include "dka/net/dns/resolver.hpp"

#include <algorithm>
#include <atomic>

#include <boost/asio/this_coro.hpp>

#include "ares_channel.hpp"
#include "dka/base/base/log.hpp"
#include "dka/base/base/text.hpp"
#include "resolv_conf.hpp"

namespace dka::net {

// The servers that are asked.
class Resolver::Source {
public:
    Source(Executor executor, std::vector<Endpoint> servers)
        : executor_(std::move(executor)), servers_(std::move(servers)) {
        connect(servers_.empty() ? ResolvConf::read() : ResolvConf());
    }

    // Only the loop's thread may call it. Queries that are open when the servers change fail, and so are tried later.
    AresChannel& channel() {
        try {
            if (ResolvConf latest = servers_.empty() ? ResolvConf::read() : ResolvConf(); latest.text != system_.text) {
                connect(std::move(latest));
                log::info("/etc/resolv.conf has changed, and was read again");
            }
        } catch (const Failure& failure) {
            if (throttle_.allows()) {
                log::error("keeping the old name servers: {}", failure.what());
            }
        }
        return *channel_;
    }

    bool may_vouch() const { return may_vouch_; }

    std::vector<IpAddress> name_servers() const {
        std::vector<IpAddress> named(servers_.size());
        std::ranges::transform(servers_, named.begin(), [](const Endpoint& server) { return server.address(); });
        return named.empty() ? ResolvConf::read().name_servers() : named;
    }

private:
    void connect(ResolvConf system) {
        channel_ = std::make_shared<AresChannel>(executor_, servers_);
        system_ = std::move(system);
        // A forwarder on loopback passes on whatever the network says, so someone must have chosen to trust it.
        const auto is_local = [](const Endpoint& server) { return server.address().is_loopback(); };
        may_vouch_ = servers_.empty() ? system_.trusts_ad() : std::ranges::all_of(servers_, is_local);
    }

    Executor executor_;
    std::vector<Endpoint> servers_;
    ResolvConf system_;
    std::shared_ptr<AresChannel> channel_;
    std::atomic<bool> may_vouch_ = false;
    log::Throttle throttle_;
};

Resolver::Resolver(Loop& loop, const std::vector<Endpoint>& servers)
    : loop_(loop), source_(std::make_shared<Source>(loop.executor(), servers)) {}

// NOLINTNEXTLINE(bugprone-exception-escape): it throws only if memory has run out.
Resolver::~Resolver() {
    loop_.post([last_owner = std::move(source_)] {});
}

bool Resolver::may_vouch() const {
    return source_->may_vouch();
}

std::vector<IpAddress> Resolver::name_servers() const {
    return source_->name_servers();
}

Task<std::vector<DnsAnswer>> Resolver::async_query_all(std::vector<std::string> names, DnsType type) {
    std::vector<DnsAnswer> answers(names.size());
    const std::function start = [&](const Waiting& waiting) {
        loop_.post([&, waiting, source = source_] {
            AresChannel& channel = source->channel();
            for (std::size_t index = 0; index < names.size(); ++index) {
                channel.send({names[index], type,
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

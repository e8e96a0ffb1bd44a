#include "dka/net/resolver.hpp"

#include <algorithm>
#include <cstring>
#include <future>
#include <map>

#include <netdb.h>
#include <poll.h>
#include <sys/eventfd.h>

#include "ares_calls.hpp"
#include "dka/base/files.hpp"
#include "dka/base/owned.hpp"
#include "dka/base/text.hpp"
#include "dka/base/workers.hpp"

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

}  // namespace

class Resolver::Channel {
public:
    explicit Channel(const std::vector<Endpoint>& servers) {
        auto [options, chosen] = ares::settings();
        options.sock_state_cb_data = &sockets_;
        options.sock_state_cb = [](void* sockets, ares_socket_t socket, int readable, int writable) {
            (*static_cast<Sockets*>(sockets))[socket] =
                static_cast<short>((readable != 0 ? POLLIN : 0) | (writable != 0 ? POLLOUT : 0));
        };
        ares_channel channel = nullptr;
        int status = ares_init_options(&channel, &options, chosen | ARES_OPT_SOCK_STATE_CB);
        channel_.reset(channel);
        if (status == ARES_SUCCESS && !servers.empty()) {
            std::vector<std::string> names;
            std::ranges::transform(servers, std::back_inserter(names), &Endpoint::str);
            status = ares_set_servers_ports_csv(channel, join(names, ",").c_str());
        }
        if (status != ARES_SUCCESS || !wake_) {
            throw Failure("cannot set up DNS: {}", wake_ ? ares_strerror(status) : system_error_text());
        }
        // A forwarder on loopback passes on whatever the network says, so someone must have chosen to trust it.
        const auto is_local = [](const Endpoint& server) { return server.address.is_loopback(); };
        may_vouch = servers.empty() ? resolv_conf_trusts_ad() : std::ranges::all_of(servers, is_local);
        thread_ = start_thread("dns", [this] { run(); });
    }

    ~Channel() {
        stopping_ = true;
        eventfd_write(wake_.get(), 1);
    }

    void submit(ares::Query query) {
        const std::lock_guard lock(mutex_);
        submitted_.push_back(std::move(query));
        eventfd_write(wake_.get(), 1);
    }

    bool may_vouch = false;

private:
    using Sockets = std::map<int, short>;

    void run() {
        while (!stopping_) {
            wait_and_process();
            std::unique_lock lock(mutex_);
            std::vector<ares::Query> queries = std::exchange(submitted_, {});
            lock.unlock();
            for (ares::Query& query : queries) {
                ares::send(channel_.get(), std::move(query));
            }
        }
    }

    void wait_and_process() {
        std::vector<pollfd> polled{{wake_.get(), POLLIN, 0}};
        std::erase_if(sockets_, [](const auto& socket) { return socket.second == 0; });
        for (const auto& [socket, events] : sockets_) {
            polled.push_back({socket, events, 0});
        }
        timeval space{};
        const timeval* timeout = ares_timeout(channel_.get(), nullptr, &space);
        ::poll(polled.data(), polled.size(),
               timeout == nullptr ? -1 : static_cast<int>(timeout->tv_sec * 1000 + timeout->tv_usec / 1000 + 1));
        eventfd_t unused = 0;
        eventfd_read(wake_.get(), &unused);
        for (const pollfd& socket : std::span(polled).subspan(1)) {
            ares_process_fd(channel_.get(), (socket.revents & ~POLLOUT) != 0 ? socket.fd : ARES_SOCKET_BAD,
                            (socket.revents & POLLOUT) != 0 ? socket.fd : ARES_SOCKET_BAD);
        }
        ares_process_fd(channel_.get(), ARES_SOCKET_BAD, ARES_SOCKET_BAD);
    }

    Sockets sockets_;
    Owned<ares_channeldata, ares_destroy> channel_;
    Descriptor wake_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
    std::mutex mutex_;
    std::vector<ares::Query> submitted_;
    std::atomic<bool> stopping_ = false;
    std::jthread thread_;
};

Resolver::Resolver(const std::vector<Endpoint>& servers) : channel_(std::make_unique<Channel>(servers)) {}

Resolver::~Resolver() = default;

void Resolver::query(std::string name, DnsType type, std::function<void(DnsAnswer)> done) {
    channel_->submit({std::move(name), type, std::move(done)});
}

DnsAnswer Resolver::query(std::string name, DnsType type) {
    const auto answer = std::make_shared<std::promise<DnsAnswer>>();
    query(std::move(name), type, [answer](DnsAnswer received) { answer->set_value(std::move(received)); });
    return answer->get_future().get();
}

Result<HostAddresses> Resolver::find_host(const std::string& host) {
    HostAddresses found;
    std::string error;
    for (const DnsType type : {DnsType::a, DnsType::aaaa}) {
        const DnsAnswer answer = query(host, type);
        if (answer.failed()) {
            error = answer.error;
            continue;
        }
        found.authenticated = found.authenticated || answer.authenticated;
        found.canonical_name = found.addresses.empty() ? answer.canonical_name : found.canonical_name;
        for (const std::string& value : answer.values) {
            found.addresses.push_back(IpAddress::parse(value).value());
        }
    }
    if (found.addresses.empty() && !error.empty()) {
        return fail("cannot look up the address of {}: {}", host, error);
    }
    return found;
}

Result<std::vector<IpAddress>> Resolver::addresses_of(const std::string& host) {
    return find_host(host).map([](HostAddresses found) { return std::move(found.addresses); });
}

Result<std::vector<IpAddress>> system_addresses_of(const std::string& host) {
    const addrinfo hints{.ai_socktype = SOCK_STREAM};
    addrinfo* list = nullptr;
    const int status = ::getaddrinfo(host.c_str(), nullptr, &hints, &list);
    const Owned<addrinfo, ::freeaddrinfo> owner(list);
    if (status != 0) {
        return fail("cannot look up the address of {}: {}", host, ::gai_strerror(status));
    }
    std::vector<IpAddress> addresses;
    for (const addrinfo* entry = list; entry != nullptr; entry = entry->ai_next) {
        sockaddr_storage address{};
        std::memcpy(&address, entry->ai_addr, entry->ai_addrlen);
        addresses.push_back(Endpoint::from_sockaddr(address).address);
    }
    return addresses;
}

bool Resolver::may_vouch() const {
    return channel_->may_vouch;
}

}  // namespace dka::net

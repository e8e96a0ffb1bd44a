#include <cerrno>

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "dka/base/log.hpp"
#include "dka/net/loop.hpp"

namespace dka::net {
namespace {

bool enable(const Descriptor& socket, int level, int option) {
    const int on = 1;
    return ::setsockopt(socket.get(), level, option, &on, sizeof on) == 0;
}

bool bind_and_listen(const Descriptor& socket, const Endpoint& endpoint) {
    sockaddr_storage address{};
    const unsigned length = endpoint.to_sockaddr(address);
    // Accepted sockets inherit TCP_NODELAY.
    return enable(socket, SOL_SOCKET, SO_REUSEADDR) && enable(socket, IPPROTO_TCP, TCP_NODELAY) &&
           (endpoint.address.is_v4() || enable(socket, IPPROTO_IPV6, IPV6_V6ONLY)) &&
           ::bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), length) == 0 &&
           ::listen(socket.get(), SOMAXCONN) == 0;
}

std::string_view advice_for(int error) {
    if (error == EADDRINUSE) {
        return "; stop the program that has this port, or run dkad behind it on another";
    }
    return error == EACCES ? "; a port below 1024 needs CAP_NET_BIND_SERVICE, which the systemd unit grants" : "";
}

}  // namespace

std::vector<Descriptor> listen_on(std::span<const Endpoint> endpoints, std::string_view purpose) {
    std::vector<Descriptor> sockets;
    for (const Endpoint& endpoint : endpoints) {
        const int family = endpoint.address.is_v4() ? AF_INET : AF_INET6;
        Descriptor socket(::socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
        if (socket && bind_and_listen(socket, endpoint)) {
            log::info("listening for {} on {}", purpose, endpoint.str());
            sockets.push_back(std::move(socket));
        } else if (errno == EAFNOSUPPORT && endpoint.address.is_unspecified() && endpoints.size() > 1) {
            log::warning("not listening on {}: this machine has no IPv6", endpoint.str());
        } else {
            const std::string_view advice = advice_for(errno);
            const std::string reason = system_error_text();
            throw Failure("cannot listen for {} on {}: {}{}", purpose, endpoint.str(), reason, advice);
        }
    }
    return sockets;
}

std::uint16_t free_loopback_port(std::uint16_t preferred) {
    for (Endpoint endpoint{*IpAddress::parse("127.0.0.1"), preferred}; endpoint.port != 0; ++endpoint.port) {
        if (bind_and_listen(Descriptor(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)), endpoint)) {
            return endpoint.port;
        }
    }
    throw Failure("no port is free on 127.0.0.1: {}", system_error_text());
}

}  // namespace dka::net

#include "dka/net/io/listener.hpp"

#include <boost/asio/ip/v6_only.hpp>
#include <boost/asio/post.hpp>
#include <netinet/tcp.h>

#include "dka/base/base/log.hpp"

namespace dka::net {
namespace {

using Tcp = boost::asio::ip::tcp;
using Acceptor = boost::asio::basic_socket_acceptor<Tcp, Executor>;
namespace errors = boost::asio::error;

Result<Descriptor, ErrorCode> bind_and_listen(const Endpoint& endpoint) try {
    boost::asio::io_context context;
    Acceptor acceptor(context.get_executor(), endpoint.protocol());
    acceptor.set_option(Tcp::acceptor::reuse_address(true));
    // Accepted sockets inherit both. Without the second, the kernel would keep megabytes for a client that reads
    // nothing.
    acceptor.set_option(Tcp::no_delay(true));
    constexpr int most_unsent_bytes = 32 * 1024;
    ::setsockopt(acceptor.native_handle(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, &most_unsent_bytes,
                 sizeof most_unsent_bytes);
    if (endpoint.address().is_v6()) {
        acceptor.set_option(boost::asio::ip::v6_only(true));
    }
    acceptor.bind(endpoint);
    acceptor.listen();
    return Descriptor(acceptor.release());
} catch (const boost::system::system_error& failure) {
    return tl::unexpected(failure.code());
}

std::string_view advice_for(const ErrorCode& error) {
    if (error == errors::address_in_use) {
        return "; stop the program that has this port, or run dkad behind it on another";
    }
    return error == errors::access_denied
               ? "; a port below 1024 needs CAP_NET_BIND_SERVICE, which the systemd unit grants"
               : "";
}

bool is_shortage(const ErrorCode& error) {
    return error == errors::no_descriptors || error == boost::system::errc::too_many_files_open_in_system ||
           error == errors::no_buffer_space || error == errors::no_memory;
}

void hand_over(Loop& server, Socket socket, const IpAddress& peer, const std::shared_ptr<const Accepted>& accepted) {
    boost::asio::post(server.executor(), [&server, socket = std::move(socket), peer, accepted]() mutable {
        if (!server.closing_time()) {
            (*accepted)(server, std::move(socket), peer);
        }
    });
}

Task<void> accept_until_drained(std::vector<Loop*> loops, Acceptor acceptor, std::shared_ptr<const Accepted> accepted) {
    Loop& own = *loops.front();
    Timer back_off(own.executor());
    const auto subscription = own.on_drain([&] {
        acceptor.cancel();
        back_off.cancel();
    });
    log::Throttle throttle;
    for (std::size_t turn = 0; !own.closing_time(); ++turn) {
        Loop& server = *loops[turn % loops.size()];
        Socket socket(server.executor());
        Endpoint peer;
        ErrorCode error;
        co_await acceptor.async_accept(socket, peer, use_task_with(error));
        if (!error) {
            hand_over(server, std::move(socket), peer.address(), accepted);
        } else if (is_shortage(error)) {
            if (throttle.allows()) {
                log::error("cannot accept connections for now: {}", error.message());
            }
            // The connection is still waiting, so another try would fail at once.
            back_off.expires_after(std::chrono::milliseconds(500));
            co_await back_off.async_wait(use_task_with(error));
        }
    }
}

}  // namespace

std::vector<ListeningSocket> listen_on(std::span<const Endpoint> endpoints, std::string_view purpose) {
    std::vector<ListeningSocket> sockets;
    for (const Endpoint& endpoint : endpoints) {
        auto socket = bind_and_listen(endpoint);
        if (socket) {
            log::info("listening for {} on {}", purpose, to_string(endpoint));
            sockets.push_back({std::move(*socket), endpoint});
        } else if (socket.error() == errors::address_family_not_supported && endpoint.address().is_unspecified() &&
                   endpoints.size() > 1) {
            log::warning("not listening on {}: this machine has no IPv6", to_string(endpoint));
        } else {
            throw Failure("cannot listen for {} on {}: {}{}", purpose, to_string(endpoint), socket.error().message(),
                          advice_for(socket.error()));
        }
    }
    return sockets;
}

std::uint16_t free_loopback_port(std::uint16_t preferred) {
    for (std::uint16_t port = preferred; port != 0; ++port) {
        if (bind_and_listen({boost::asio::ip::address_v4::loopback(), port})) {
            return port;
        }
    }
    throw Failure("no port is free on 127.0.0.1");
}

void accept_on(std::vector<Loop*> loops, ListeningSocket listening, Accepted accepted) {
    Loop& own = *loops.front();
    Acceptor acceptor(own.executor(), listening.endpoint.protocol(), listening.descriptor.get());
    listening.descriptor.release();
    own.spawn(accept_until_drained(std::move(loops), std::move(acceptor),
                                   std::make_shared<const Accepted>(std::move(accepted))));
}

}  // namespace dka::net

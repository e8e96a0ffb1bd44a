#include "channel.hpp"

#include <poll.h>
#include <sys/socket.h>

#include "dka/base/bytes.hpp"

namespace dka::zone {
namespace {

constexpr Seconds patience(5);

}  // namespace

Result<Reply> Channel::exchange(const Query& query, const TsigKey& key) {
    const SignedQuery sent = sign(query, key);
    const bool is_reused = static_cast<bool>(socket_);
    auto wire = round_trip(sent.wire);
    // Servers close idle connections, and every update of ours can be repeated.
    if (!wire && is_reused) {
        hang_up();
        wire = round_trip(sent.wire);
    }
    if (!wire) {
        hang_up();
        throw Failure("the DNS server at {} cannot be reached: {}", server_.str(), wire.error());
    }
    auto reply = read_reply(*wire, sent, key, SystemClock().now());
    if (!reply) {
        hang_up();
    }
    return reply;
}

Result<std::string> Channel::round_trip(std::string_view wire) {
    const auto deadline = Steady::now() + patience;
    if (!socket_) {
        sockaddr_storage address{};
        const unsigned length = server_.to_sockaddr(address);
        socket_ = Descriptor(::socket(address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
        if (!socket_ || (::connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), length) != 0 &&
                         errno != EINPROGRESS)) {
            return fail("{}", system_error_text());
        }
    }
    const std::string framed = big_endian(wire.size(), 2).append(wire);
    for (std::string_view unsent = framed; !unsent.empty();) {
        if (const auto ready = wait(POLLOUT, deadline); !ready) {
            return fail("{}", ready.error());
        }
        const ssize_t count = ::send(socket_.get(), unsent.data(), unsent.size(), MSG_NOSIGNAL);
        if (count < 0) {
            return fail("{}", system_error_text());
        }
        unsent.remove_prefix(count);
    }
    return read(2, deadline).and_then([&](const std::string& length) {
        return read(from_big_endian(length), deadline);
    });
}

Result<void> Channel::wait(short event, Steady::time_point deadline) {
    pollfd socket{socket_.get(), event, 0};
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Steady::now()).count();
    if (left <= 0 || ::poll(&socket, 1, static_cast<int>(left)) != 1) {
        return fail("no answer within {}", describe_duration(patience));
    }
    return {};
}

Result<std::string> Channel::read(std::size_t size, Steady::time_point deadline) {
    std::string bytes(size, '\0');
    for (std::size_t filled = 0; filled < size;) {
        if (const auto ready = wait(POLLIN, deadline); !ready) {
            return fail("{}", ready.error());
        }
        const ssize_t count = ::recv(socket_.get(), &bytes[filled], size - filled, 0);
        if (count <= 0) {
            return fail("{}", count == 0 ? "it closed the connection" : system_error_text());
        }
        filled += count;
    }
    return bytes;
}

}  // namespace dka::zone

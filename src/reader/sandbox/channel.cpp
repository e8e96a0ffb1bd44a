#include "channel.hpp"

#include <cstring>

#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

namespace dka::sandbox {
namespace {

struct OrderMessage {
    explicit OrderMessage(const Order& given = {}) : order(given) {}
    OrderMessage(const OrderMessage&) = delete;

    Order order;
    iovec content{&order, sizeof order};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
    msghdr header{
        .msg_iov = &content, .msg_iovlen = 1, .msg_control = control.data(), .msg_controllen = control.size()};
};

}  // namespace

bool send_order(int socket, const Order& order, const Descriptor& channel) {
    OrderMessage message(order);
    cmsghdr* rights = CMSG_FIRSTHDR(&message.header);
    rights->cmsg_len = CMSG_LEN(sizeof(int));
    rights->cmsg_level = SOL_SOCKET;
    rights->cmsg_type = SCM_RIGHTS;
    const int number = channel.get();
    std::memcpy(CMSG_DATA(rights), &number, sizeof number);
    return ::sendmsg(socket, &message.header, MSG_NOSIGNAL | MSG_DONTWAIT) == sizeof order;
}

std::optional<std::pair<Order, Descriptor>> receive_order(int socket) {
    OrderMessage message;
    if (::recvmsg(socket, &message.header, 0) != sizeof(Order)) {
        return std::nullopt;
    }
    int number = -1;
    if (const cmsghdr* rights = CMSG_FIRSTHDR(&message.header)) {
        std::memcpy(&number, CMSG_DATA(rights), sizeof number);
    }
    return std::pair(message.order, Descriptor(number));
}

// A packet socket raises no SIGPIPE, so plain writing will do, and a job needs no call that can pass descriptors.
bool send_packet(int socket, Packet kind, std::string_view content) {
    const std::array<iovec, 2> parts{{{&kind, 1}, {const_cast<char*>(content.data()), content.size()}}};
    return ::writev(socket, parts.data(), parts.size()) > 0;
}

bool send_piece(int socket, std::string_view& rest) {
    const std::string_view piece = rest.substr(0, largest_piece);
    const bool is_sent = send_packet(socket, piece.size() == rest.size() ? Packet::last_piece : Packet::piece, piece);
    rest.remove_prefix(is_sent ? piece.size() : 0);
    return is_sent;
}

std::optional<Packet> PacketReader::receive(int socket) {
    errno = 0;
    const ssize_t count = ::read(socket, buffer_.data(), buffer_.size());
    if (count <= 0) {
        return std::nullopt;
    }
    size_ = count;
    return static_cast<Packet>(buffer_.front());
}

}  // namespace dka::sandbox

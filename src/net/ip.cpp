#include "dka/net/ip.hpp"

#include <cstring>

#include <arpa/inet.h>

#include "dka/base/bytes.hpp"
#include "dka/base/text.hpp"

namespace dka::net {
namespace {

constexpr std::array<unsigned char, 12> v4_prefix{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF};

}  // namespace

std::optional<IpAddress> IpAddress::parse(std::string_view text) {
    const bool has_colon = contains(text, ":");
    std::string bytes(has_colon ? 16 : 4, '\0');
    if (text.find('\0') != std::string_view::npos ||
        inet_pton(has_colon ? AF_INET6 : AF_INET, std::string(text).c_str(), bytes.data()) != 1) {
        return std::nullopt;
    }
    return from_bytes(bytes);
}

IpAddress IpAddress::from_bytes(std::string_view bytes) {
    IpAddress address;
    std::ranges::copy(v4_prefix, address.bytes_.begin());
    std::ranges::copy(bytes, address.bytes_.end() - bytes.size());
    return address;
}

bool IpAddress::is_v4() const {
    return std::equal(v4_prefix.begin(), v4_prefix.end(), bytes_.begin());
}

bool IpAddress::is_loopback() const {
    return is_v4() ? bytes().front() == 127 : bytes() == big_endian(1, 16);
}

bool IpAddress::is_unspecified() const {
    return bytes().find_first_not_of('\0') == std::string_view::npos;
}

std::string_view IpAddress::bytes() const {
    return as_text(bytes_.data(), bytes_.size()).substr(is_v4() ? v4_prefix.size() : 0);
}

std::string IpAddress::str() const {
    std::array<char, INET6_ADDRSTRLEN> text{};
    return inet_ntop(is_v4() ? AF_INET : AF_INET6, byte_data(bytes()), text.data(), text.size());
}

std::string IpAddress::in_url() const {
    return is_v4() ? str() : '[' + str() + ']';
}

std::uint64_t IpAddress::client_key() const {
    // No IPv6 client has a prefix that starts with ones: those are multicast.
    return from_big_endian(bytes().substr(0, 8)) | (is_v4() ? 0xFFFF'FFFF'0000'0000 : 0);
}

Result<Network> Network::parse(std::string_view text) {
    const bool has_length = dka::contains(text, "/");
    const std::string_view base = take_until(text, '/');
    const auto address = IpAddress::parse(base);
    const unsigned width = dka::contains(base, ":") ? 128 : 32;
    const auto bits = has_length ? parse_number(text) : width;
    if (!address || !bits || *bits > width) {
        return fail("write a network such as 192.0.2.0/24 or 2001:db8::/32");
    }
    Network network;
    network.base_ = *address;
    network.bits_ = static_cast<unsigned>(*bits) + 128 - width;
    return network;
}

bool Network::contains(const IpAddress& address) const {
    const unsigned whole = bits_ / 8;
    const unsigned rest = bits_ % 8;
    return std::memcmp(base_.bytes_.data(), address.bytes_.data(), whole) == 0 &&
           (rest == 0 || ((base_.bytes_.at(whole) ^ address.bytes_.at(whole)) >> (8 - rest)) == 0);
}

bool is_in(const IpAddress& address, std::span<const Network> networks) {
    return std::ranges::any_of(networks, [&](const Network& network) { return network.contains(address); });
}

Result<Endpoint> Endpoint::parse(std::string_view text, std::uint16_t default_port) {
    auto address = IpAddress::parse(text);
    std::optional<std::uint64_t> port = default_port;
    if (!address) {
        const bool has_brackets = take_prefix(text, "[");
        address = IpAddress::parse(take_until(text, has_brackets ? ']' : ':'));
        if (!has_brackets || !text.empty()) {
            port = !has_brackets || take_prefix(text, ":") ? parse_number(text) : std::nullopt;
        }
    }
    if (!address || !port || *port == 0 || *port > UINT16_MAX) {
        return fail("write an IP address and a port, such as 192.0.2.1:443 or [2001:db8::1]:443");
    }
    return Endpoint{*address, static_cast<std::uint16_t>(*port)};
}

Endpoint Endpoint::from_sockaddr(const sockaddr_storage& socket_address) {
    if (socket_address.ss_family == AF_INET) {
        sockaddr_in v4{};
        std::memcpy(&v4, &socket_address, sizeof v4);
        return {IpAddress::from_bytes(as_text(&v4.sin_addr, 4)), ntohs(v4.sin_port)};
    }
    sockaddr_in6 v6{};
    std::memcpy(&v6, &socket_address, sizeof v6);
    return {IpAddress::from_bytes(as_text(&v6.sin6_addr, 16)), ntohs(v6.sin6_port)};
}

unsigned Endpoint::to_sockaddr(sockaddr_storage& socket_address) const {
    if (address.is_v4()) {
        sockaddr_in v4{.sin_family = AF_INET, .sin_port = htons(port)};
        std::memcpy(&v4.sin_addr, byte_data(address.bytes()), 4);
        std::memcpy(&socket_address, &v4, sizeof v4);
        return sizeof v4;
    }
    sockaddr_in6 v6{.sin6_family = AF_INET6, .sin6_port = htons(port)};
    std::memcpy(&v6.sin6_addr, byte_data(address.bytes()), 16);
    std::memcpy(&socket_address, &v6, sizeof v6);
    return sizeof v6;
}

std::string Endpoint::str() const {
    return fmt::format("{}:{}", address.in_url(), port);
}

}  // namespace dka::net

#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "dka/base/result.hpp"

struct sockaddr_storage;

namespace dka::net {

// IPv4 is held in its IPv6-mapped form, so one address has one value.
class IpAddress {
public:
    IpAddress() = default;
    static std::optional<IpAddress> parse(std::string_view text);
    // From 4 or 16 bytes in network order.
    static IpAddress from_bytes(std::string_view bytes);

    bool is_v4() const;
    bool is_loopback() const;
    bool is_unspecified() const;
    // 4 or 16 bytes in network order.
    std::string_view bytes() const;
    std::string str() const;
    // With brackets if it is IPv6.
    std::string in_url() const;

    // What per-client limits count by: an IPv4 address, or the /64 of an IPv6 one.
    std::uint64_t client_key() const;

    bool operator==(const IpAddress&) const = default;

private:
    friend class Network;
    std::array<unsigned char, 16> bytes_{};
};

class Network {
public:
    // 192.0.2.0/24, or a single address.
    static Result<Network> parse(std::string_view text);
    bool contains(const IpAddress& address) const;
    bool operator==(const Network&) const = default;

private:
    IpAddress base_;
    unsigned bits_ = 128;
};

bool is_in(const IpAddress& address, std::span<const Network> networks);

struct Endpoint {
    IpAddress address;
    std::uint16_t port = 0;

    // 192.0.2.1:25 or [2001:db8::1]:25. The port may be left out only where there is a default.
    static Result<Endpoint> parse(std::string_view text, std::uint16_t default_port = 0);
    static Endpoint from_sockaddr(const sockaddr_storage& socket_address);
    // Returns the length used.
    unsigned to_sockaddr(sockaddr_storage& socket_address) const;
    std::string str() const;

    bool operator==(const Endpoint&) const = default;
};

}  // namespace dka::net

#include "dka/net/io/ip.hpp"

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/text.hpp"

namespace dka::net {
namespace {

namespace ip = boost::asio::ip;

IpAddress unmapped(const IpAddress& address) {
    return address.is_v6() && address.to_v6().is_v4_mapped() ? ip::make_address_v4(ip::v4_mapped, address.to_v6())
                                                             : address;
}

ip::address_v6 mapped(const IpAddress& address) {
    return address.is_v4() ? ip::make_address_v6(ip::v4_mapped, address.to_v4()) : address.to_v6();
}

}  // namespace

std::optional<IpAddress> parse_ip(std::string_view text) {
    // Asio would stop at a NUL, and would take anything after a % for the name of an interface.
    if (text.find('\0') != std::string_view::npos || contains(text, "%")) {
        return std::nullopt;
    }
    boost::system::error_code error;
    const IpAddress address = ip::make_address(text, error);
    return error ? std::nullopt : std::optional(unmapped(address));
}

IpAddress ip_from_bytes(std::string_view bytes) {
    if (bytes.size() == 4) {
        return ip::address_v4(static_cast<std::uint32_t>(from_big_endian(bytes)));
    }
    ip::address_v6::bytes_type all{};
    std::ranges::copy(bytes.substr(0, all.size()), all.begin());
    return unmapped(ip::address_v6(all));
}

std::string bytes_of(const IpAddress& address) {
    const auto all = mapped(address).to_bytes();
    return {all.end() - (address.is_v4() ? 4 : 16), all.end()};
}

std::string in_url(const IpAddress& address) {
    return address.is_v4() ? address.to_string() : '[' + address.to_string() + ']';
}

std::uint64_t client_key(const IpAddress& address) {
    // No IPv6 client has a prefix that starts with ones: those are multicast.
    return address.is_v4() ? 0xFFFF'FFFF'0000'0000 | address.to_v4().to_uint()
                           : from_big_endian(as_text(address.to_v6().to_bytes().data(), 8));
}

std::string client_name(const IpAddress& address) {
    return address.is_v4() ? address.to_string()
                           : ip::network_v6(ip::address_v6(address.to_v6().to_bytes()), 64).canonical().to_string();
}

Result<Endpoint> parse_endpoint(std::string_view text, std::uint16_t default_port) {
    auto address = parse_ip(text);
    std::optional<std::uint64_t> port = default_port;
    if (!address) {
        const bool has_brackets = take_prefix(text, "[");
        address = parse_ip(take_until(text, has_brackets ? ']' : ':'));
        if (!has_brackets || !text.empty()) {
            port = !has_brackets || take_prefix(text, ":") ? parse_number(text) : std::nullopt;
        }
    }
    if (!address || !port || *port == 0 || *port > UINT16_MAX) {
        return fail("write an IP address and a port, such as 192.0.2.1:443 or [2001:db8::1]:443");
    }
    return Endpoint(*address, static_cast<std::uint16_t>(*port));
}

std::string to_string(const Endpoint& endpoint) {
    return fmt::format("{}:{}", in_url(endpoint.address()), endpoint.port());
}

Result<Network> Network::parse(std::string_view text) {
    const bool has_length = dka::contains(text, "/");
    const std::string_view base = take_until(text, '/');
    const auto address = parse_ip(base);
    const unsigned width = dka::contains(base, ":") ? 128 : 32;
    const auto bits = has_length ? parse_number(text) : width;
    if (!address || !bits || *bits > width) {
        return fail("write a network such as 192.0.2.0/24 or 2001:db8::/32");
    }
    Network parsed;
    parsed.network_ = ip::network_v6(mapped(*address), static_cast<unsigned short>(*bits + 128 - width)).canonical();
    return parsed;
}

bool Network::contains(const IpAddress& address) const {
    return ip::network_v6(mapped(address), network_.prefix_length()).network().to_bytes() ==
           network_.address().to_bytes();
}

bool is_in(const IpAddress& address, std::span<const Network> networks) {
    return std::ranges::any_of(networks, [&](const Network& network) { return network.contains(address); });
}

ClientId client_id(const IpAddress& address, std::span<const Network> exempt_networks) {
    // An exempt machine must not use up the share of the others in its /64.
    const bool is_exempt = is_in(address, exempt_networks);
    return {is_exempt ? address.to_string() : client_name(address), is_exempt};
}

}  // namespace dka::net

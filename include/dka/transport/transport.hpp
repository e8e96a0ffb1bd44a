#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <variant>

#include "dka/base/files.hpp"
#include "dka/net/resolver.hpp"
#include "dka/protocol/address.hpp"

namespace dka::transport {

// Each holds the other side's words, or ours, for the log.
struct Sent {
    std::string detail;
};
struct RetryLater {
    std::string detail;
};
struct Refused {
    std::string detail;
};
using Delivery = std::variant<Sent, RetryLater, Refused>;

inline const std::string& detail_of(const Delivery& delivery) {
    return std::visit([](const auto& outcome) -> const std::string& { return outcome.detail; }, delivery);
}

struct Parcel {
    // Empty for the null sender.
    std::string sender;
    Address recipient;
    // With CRLF line ends.
    std::string message;
    // Once this is set, the delivery gives up within a second or so.
    const std::atomic<bool>* abandon = nullptr;
};

// A way out for mail. Any thread may call it, and it waits.
class Transport {
public:
    virtual ~Transport() = default;
    virtual Delivery deliver(const Parcel& parcel) const = 0;
    // Goes as far towards delivering to this domain as it can without sending anything.
    virtual Delivery probe(const Domain& domain) const = 0;
    // There is no more mail for now, so connections that were kept for it can go.
    virtual void hang_up() const {}
};

struct RelayUrl {
    bool starts_with_tls = false;
    // A name, or an address without brackets.
    std::string host;
    std::uint16_t port = 0;

    // smtp://host[:port] or smtps://host[:port]
    static Result<RelayUrl> parse(std::string_view text) { return parse_as(text, "smtp", 25, 465); }
    static Result<RelayUrl> parse_as(std::string_view text, std::string_view scheme, std::uint16_t plain_port,
                                     std::uint16_t tls_port);
    std::string str(std::string_view scheme) const;
    bool is_loopback() const;
    // libcurl answers for localhost by itself.
    bool needs_dns() const { return host != "localhost" && !net::IpAddress::parse(host); }
};

struct Relay {
    RelayUrl url;
    std::string username;
    std::string password;
    // Empty for the system's authorities.
    Path ca_file;

    bool needs_verified_tls() const { return !url.is_loopback() || !ca_file.empty(); }
};

// `greeting_name` is what EHLO says. Without a resolver, the relay's name goes to the system's, hosts file included.
std::unique_ptr<Transport> relay_transport(Relay relay, std::string greeting_name, net::Resolver* resolver);
std::unique_ptr<Transport> mx_transport(std::uint16_t port, std::string greeting_name, net::Resolver& resolver);
std::unique_ptr<Transport> maildir_transport(Path folder);

}  // namespace dka::transport

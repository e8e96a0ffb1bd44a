#pragma once

#include <array>
#include <memory>
#include <string>
#include <variant>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/files.hpp"
#include "dka/core/delivery/mta_sts.hpp"
#include "dka/formats/protocol/address.hpp"
#include "dka/net/dns/resolver.hpp"
#include "dka/net/tls/client_tls.hpp"

namespace dka::delivery {

// What a connection has, or must have, from the weakest to the strongest.
enum class Security { none, unverified, verified, mta_sts, dane };

constexpr std::string_view name_of(Security security) {
    constexpr std::array<std::string_view, 5> names{"none", "unverified", "verified", "mta-sts", "dane"};
    return names.at(static_cast<std::size_t>(security));
}

// Each holds the other side's words, or ours, for the log.
struct Sent {
    std::string detail;
    // Absent if it went by no network.
    std::optional<Security> security;
};
struct RetryLater {
    std::string detail;
    // It will keep failing until the operator mends something.
    bool is_our_fault = false;
    // What the operator can do about it, where that is known.
    std::string fix;
};
struct Refused {
    std::string detail;
};
using Delivery = std::variant<Sent, RetryLater, Refused>;

inline const std::string& detail_of(const Delivery& delivery) {
    return std::visit([](const auto& outcome) -> const std::string& { return outcome.detail; }, delivery);
}

// Goes before the detail of such a delivery, in the log and the queue.
constexpr std::string_view our_fault_mark = "our set-up is at fault: ";

inline bool is_our_fault(const Delivery& delivery) {
    const auto* retry = std::get_if<RetryLater>(&delivery);
    return retry != nullptr && retry->is_our_fault;
}

inline std::string fix_of(const Delivery& delivery) {
    const auto* retry = std::get_if<RetryLater>(&delivery);
    return retry != nullptr ? retry->fix : "";
}

struct Message {
    // Empty for the null sender.
    std::string sender;
    Address recipient;
    // Its lines end in CRLF.
    std::string text;
};

struct ProbedHost {
    std::string name;
    // Absent if it would be given no mail at all.
    std::optional<Security> demanded;
    Delivery delivery;
    bool has_tlsa = false;
};

struct Probe {
    // What would become of a mail.
    Delivery delivery;
    std::vector<ProbedHost> hosts;
    // Whether DNSSEC vouches that these are the domain's hosts.
    bool is_signed = false;
    FoundPolicy mta_sts;
};

// A way out for mail. Its tasks run on the loop that it was made for, and give up within a second or so when cancelled.
class Transport {
public:
    virtual ~Transport() = default;
    virtual net::Task<Delivery> deliver(const Message& message) = 0;
    // Goes as far towards delivering to this domain as it can without sending anything.
    virtual net::Task<Probe> probe(std::string sender, Domain domain) = 0;
    // Whether each domain's mail goes to servers of its own.
    virtual bool is_direct() const { return false; }
    // Renews what is remembered of a domain, if that is due.
    virtual net::Task<void> refresh(Domain /*domain*/) { co_return; }
    // There is no more mail for now, so connections that were kept for it can go. Any thread may call it.
    virtual void hang_up() {}
};

// How we call on any server.
struct SmtpOptions {
    // What EHLO says.
    std::string own_name;
    // For each reply.
    Seconds timeout = std::chrono::minutes(5);
    net::Authorities authorities;
    // Of MX hosts. A relay has its own rule, in `needs_verified_tls`.
    bool insists_on_verified_tls = false;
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
    bool needs_dns() const { return host != "localhost" && !net::parse_ip(host); }
};

struct Relay {
    RelayUrl url;
    std::string username;
    std::string password;
};

// On loopback, only if it has authorities of its own.
bool needs_verified_tls(const RelayUrl& url, const net::Authorities& authorities);

// Without a resolver, the relay's name goes to the system's.
std::unique_ptr<Transport> relay_transport(Relay relay, SmtpOptions options, net::Loop& loop, net::Resolver* resolver);

struct Ports {
    std::uint16_t smtp = 25;
    // Where MTA-STS policies are fetched.
    std::uint16_t https = 443;
};

// It runs on the resolver's loop. Without a cache, it pays no heed to MTA-STS.
std::unique_ptr<Transport> mx_transport(Ports ports, SmtpOptions options, net::Resolver& resolver,
                                        std::optional<PolicyCache> cache);
std::unique_ptr<Transport> maildir_transport(Path folder);

}  // namespace dka::delivery

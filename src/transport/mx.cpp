#include "smtp_client.hpp"

namespace dka::transport {
namespace {

constexpr std::size_t most_hosts = 5;

// RFC 5321 5.1
class MxTransport final : public Transport {
public:
    MxTransport(std::uint16_t port, std::string greeting_name, net::Resolver& resolver)
        : port_(port), greeting_name_(std::move(greeting_name)), resolver_(resolver) {}

    Delivery deliver(const Parcel& parcel) const override { return send(parcel.recipient.domain().str(), &parcel); }
    Delivery probe(const Domain& domain) const override { return send(domain.str(), nullptr); }

private:
    Delivery send(const std::string& domain, const Parcel* parcel) const {
        const net::DnsAnswer answer = resolver_.query(domain, net::DnsType::mx);
        if (answer.failed()) {
            return RetryLater{fmt::format("the MX query for {} failed: {}", domain, answer.error)};
        }
        if (answer.status == net::DnsAnswer::Status::no_such_name) {
            return Refused{fmt::format("the domain {} does not exist", domain)};
        }
        std::vector<std::string> hosts = answer.values.empty() ? std::vector{domain} : answer.values;
        // RFC 7505's null MX is the root, which is no host name.
        std::erase_if(hosts, [](const std::string& host) { return !Domain::parse(host); });
        if (hosts.empty()) {
            return Refused{fmt::format("{} takes no mail (null MX)", domain)};
        }
        hosts.resize(std::min(hosts.size(), most_hosts));

        std::optional<Delivery> first_failure;
        for (const std::string& host : hosts) {
            Delivery delivery = send_to_host(host, parcel);
            if (!std::holds_alternative<RetryLater>(delivery)) {
                return delivery;
            }
            first_failure = first_failure.value_or(delivery);
        }
        return *first_failure;
    }

    Delivery send_to_host(const std::string& host, const Parcel* parcel) const {
        const auto addresses = resolver_.addresses_of(host);
        if (!addresses) {
            return RetryLater{addresses.error()};
        }
        return talk_to_any_address({.relay = {.url = {.host = host, .port = port_}}, .greeting_name = greeting_name_},
                                   *addresses, parcel);
    }

    std::uint16_t port_;
    std::string greeting_name_;
    net::Resolver& resolver_;
};

}  // namespace

std::unique_ptr<Transport> mx_transport(std::uint16_t port, std::string greeting_name, net::Resolver& resolver) {
    return std::make_unique<MxTransport>(port, std::move(greeting_name), resolver);
}

}  // namespace dka::transport

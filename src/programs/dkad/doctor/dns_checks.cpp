#include "checks.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/programs/dkad/doctor/dns_records.hpp"
#include "dka/programs/dkad/state/state.hpp"
#include "local_resolver.hpp"

namespace dka::doctor {
namespace {

using Status = Checks::Status;

constexpr std::string_view mend_dns = "check dns.servers in the config, and the zone's name servers";

std::string publish(const DnsRecord& record) {
    return "publish " + record.zone_line();
}

std::string reverse_name(const net::IpAddress& address) {
    std::string name;
    std::string bytes = net::bytes_of(address);
    std::ranges::reverse(bytes);
    for (const char byte : bytes) {
        const auto value = static_cast<unsigned char>(byte);
        name += address.is_v4() ? fmt::format("{}.", value) : fmt::format("{:x}.{:x}.", value & 0xF, value >> 4);
    }
    return name + (address.is_v4() ? "in-addr.arpa" : "ip6.arpa");
}

class DnsChecks {
public:
    DnsChecks(Checks& checks, const Config& config, std::optional<std::string> log_key, client::Client& client)
        : checks_(checks),
          config_(config),
          log_key_(std::move(log_key)),
          client_(client),
          host_(config.hostname().str()) {}

    void run() {
        for (const Domain& domain : config_.policy.domains) {
            check_locator(domain);
        }
        if (is_answered_locally(client_.resolver(), host_)) {
            checks_.fail(
                "resolver",
                fmt::format("{} is answered from this machine's own name or /etc/hosts, as systemd-resolved does, "
                            "so its public address, MX and SPF records cannot be checked",
                            host_),
                "name a resolver that shows public DNS in dns.servers, such as one that `resolvectl dns` lists");
        } else {
            check_addresses();
            check_mx();
            check_spf();
        }
        check_dkim();
        check_dmarc();
    }

private:
    // Nothing if the query failed, which is then a finding of its own.
    std::optional<std::vector<std::string>> ask(std::string_view check, const std::string& name, net::DnsType type,
                                                std::string_view prefix = "") {
        net::DnsAnswer answer = client_.resolver().query(name, type);
        if (answer.failed()) {
            checks_.fail(check, fmt::format("the query for {} failed: {}", name, answer.error), mend_dns);
            return std::nullopt;
        }
        std::erase_if(answer.values, [&](const std::string& value) { return !starts_with_nocase(value, prefix); });
        return std::move(answer.values);
    }

    // Our own record would break the real mail of a served domain.
    std::string mail_fix(const DnsRecord& record) const {
        return hostname_is_served(config_) ? "give dkad a hostname of its own, or have the mail administrator see to it"
                                           : publish(record);
    }

    void check_locator(const Domain& domain) {
        using Kind = client::Problem::Kind;
        const DnsRecord wanted = locator_record(config_, domain, log_key_.value_or(""));
        const auto found = client_.discover(domain);
        if (!found) {
            const Kind kind = found.error().kind;
            checks_.fail("locator", found.error().message,
                         kind == Kind::temporary   ? std::string(mend_dns)
                         : kind == Kind::not_found ? publish(wanted)
                                                   : "remove all but " + wanted.zone_line());
            return;
        }
        if (found->host != config_.hostname()) {
            checks_.fail("locator", fmt::format("{} points at {}, not at {}", wanted.name, found->host.str(), host_),
                         "replace it with " + wanted.zone_line());
            return;
        }
        checks_.pass("locator", fmt::format("{} points at {}", wanted.name, host_));
        check_log_tag(wanted, found->log_keys);
        if (found->dnssec == client::Dnssec::secure) {
            checks_.pass("dnssec", wanted.name + " is signed");
        } else {
            checks_.warn(
                "dnssec", fmt::format("no trusted resolver vouches for {}, so clients can be misled", wanted.name),
                is_systemd_resolved(client_.resolver()) ? "sign the zone with DNSSEC; systemd-resolved vouches for "
                                                          "that, and for DANE, only with DNSSEC=yes in "
                                                          "/etc/systemd/resolved.conf"
                                                        : "sign the zone with DNSSEC; to see it here, name a "
                                                          "validating resolver on loopback in dns.servers");
        }
    }

    void check_log_tag(const DnsRecord& wanted, const std::vector<std::string>& tags) {
        if (!log_key_ || (log_key_->empty() && tags.empty())) {
            return;
        }
        if (!log_key_->empty() && tags == std::vector{*log_key_}) {
            checks_.pass("log-key", wanted.name + " has the key of the log");
        } else {
            checks_.fail("log-key",
                         wanted.name + (log_key_->empty()
                                            ? " names a key log, but none is served"
                                            : " does not have the key of the log, so no client accepts its proofs"),
                         "replace it with " + wanted.zone_line());
        }
    }

    void check_addresses() {
        const auto found = client_.resolver().addresses_of(host_);
        addresses_ = found.value_or(addresses_);
        if (addresses_.empty()) {
            checks_.fail("address", found ? host_ + " has no address" : found.error(),
                         found ? fmt::format("publish {}. IN A with this machine's public address", host_)
                               : std::string(mend_dns));
        }
        for (const net::IpAddress& address : addresses_) {
            checks_.pass("address", fmt::format("{} is at {}", host_, address.to_string()));
            // Behind a relay, it is the relay's address that receivers look up.
            if (config_.outbound.transport == TransportKind::mx) {
                check_reverse(address);
            }
        }
    }

    void check_reverse(const net::IpAddress& address) {
        const net::DnsAnswer answer = client_.resolver().query(reverse_name(address), net::DnsType::ptr);
        if (std::ranges::any_of(answer.values, [&](const std::string& name) { return equals_nocase(name, host_); })) {
            checks_.pass("reverse-dns", fmt::format("{} points back at {}", address.to_string(), host_));
        } else {
            checks_.warn("reverse-dns",
                         fmt::format("{} does not point back at {}, so some servers will refuse our mail",
                                     address.to_string(), host_),
                         fmt::format("ask the address's provider for {}. IN PTR {}.", reverse_name(address), host_));
        }
    }

    void check_mx() {
        const auto hosts = ask("mx", host_, net::DnsType::mx);
        if (!hosts) {
            return;
        }
        if (hosts->empty()) {
            checks_.warn("mx", host_ + " has no MX record; most senders will use its address",
                         mail_fix(mx_record(config_)));
        } else if (*hosts == std::vector<std::string>{""}) {
            checks_.fail("mx", host_ + " has a null MX, so it gets no mail", mail_fix(mx_record(config_)));
        } else if (equals_nocase(hosts->front(), host_) || !config_.smtp.forwarders.empty()) {
            checks_.pass("mx", fmt::format("mail for {} goes to {}", host_, hosts->front()));
        } else {
            checks_.warn(
                "mx", fmt::format("mail for {} goes to {}", host_, hosts->front()),
                "if that server forwards to dkad, name it in smtp.forwarders; or " + mail_fix(mx_record(config_)));
        }
    }

    // Terms that send a receiver to other records are given the benefit of the doubt.
    bool may_allow_us(std::string_view policy) const {
        while (!policy.empty()) {
            const std::string lower = to_lower(take_until(policy, ' '));
            std::string_view term = lower;
            take_prefix(term, "+");
            if (take_prefix(term, "ip4:") || take_prefix(term, "ip6:")) {
                const auto network = net::Network::parse(term);
                if (network &&
                    std::ranges::any_of(addresses_, [&](const auto& ours) { return network->contains(ours); })) {
                    return true;
                }
            } else if (is_among(term.substr(0, term.find_first_of(":/=")),
                                std::array{"a", "mx", "include", "redirect", "exists", "all"})) {
                return true;
            }
        }
        return false;
    }

    void check_spf() {
        const auto policies = ask("spf", host_, net::DnsType::txt, "v=spf1");
        if (!policies) {
            return;
        }
        if (policies->size() != 1) {
            checks_.fail("spf", fmt::format("{} has {} SPF records, and needs exactly one", host_, policies->size()),
                         mail_fix(spf_record(config_)));
        } else if (config_.outbound.transport == TransportKind::mx && !may_allow_us(policies->front())) {
            checks_.fail("spf", fmt::format("\"{}\" does not let this machine send", policies->front()),
                         mail_fix(spf_record(config_)));
        } else {
            checks_.pass("spf", policies->front());
        }
    }

    void check_dkim() {
        const auto signer = State(config_).load_signer();
        if (!signer) {
            checks_.fail("dkim", signer.error(), "run `dkad init`");
            return;
        }
        const DnsRecord wanted = dkim_record(*signer);
        const auto keys = ask("dkim", wanted.name, net::DnsType::txt);
        if (!keys) {
            return;
        }
        if (keys->size() == 1 &&
            message::dkim::tag_of(keys->front(), "p") == message::dkim::tag_of(wanted.value, "p")) {
            checks_.pass("dkim", wanted.name + " holds our key");
        } else {
            checks_.fail("dkim", wanted.name + (keys->empty() ? " is missing" : " holds something other than our key"),
                         publish(wanted));
        }
    }

    void check_dmarc() {
        const DnsRecord wanted = dmarc_record(config_);
        const auto policies = ask("dmarc", wanted.name, net::DnsType::txt, "v=DMARC1");
        if (policies && policies->size() == 1) {
            checks_.pass("dmarc", policies->front());
        } else if (policies) {
            checks_.add(policies->empty() ? Status::warning : Status::failure, "dmarc",
                        fmt::format("{} has {} DMARC records, and should have one", wanted.name, policies->size()),
                        mail_fix(wanted));
        }
    }

    Checks& checks_;
    const Config& config_;
    std::optional<std::string> log_key_;
    client::Client& client_;
    const std::string& host_;
    std::vector<net::IpAddress> addresses_;
};

}  // namespace

void check_dns(Checks& checks, const Config& config, const std::optional<std::string>& log_key,
               client::Client& client) {
    DnsChecks(checks, config, log_key, client).run();
}

}  // namespace dka::doctor

#include "checks.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/locator.hpp"
#include "dka/programs/dkad/doctor/dns_records.hpp"
#include "dka/programs/dkad/state/credentials.hpp"
#include "dka/programs/dkad/state/state.hpp"
#include "dka/store/recent_deliveries.hpp"

namespace dka::doctor {
namespace {

using namespace delivery;

bool takes_mail(const Delivery& delivery) {
    return std::holds_alternative<Sent>(delivery);
}

// The daemon's policies count, but only the daemon changes them.
PolicyCache read_only_policies(const Config& config) try {
    const std::shared_ptr<store::Store> store = State(config).open_store();
    return {[store, find = policy_cache_in(*store).find](const Domain& domain) { return find(domain); }};
} catch (const Failure&) {
    // The store has a check of its own.
    return {};
}

std::string fix_for_way_out(const Config& config, const Probe& probe, const Delivery& delivery) {
    if (std::string fix = fix_of(delivery); !fix.empty()) {
        return fix;
    }
    if (config.outbound.transport == TransportKind::maildir) {
        return R"(set outbound.transport to "mx" or "relay")";
    }
    if (config.outbound.transport == TransportKind::relay) {
        return "check outbound.relay, its certificate and the login, and that it lets register@ send";
    }
    if (is_our_fault(delivery)) {
        return "mend what that server names: usually this machine's reverse DNS, the SPF record or a block list";
    }
    const bool has_demands = !probe.mta_sts.failure.empty() || probe.mta_sts.is_enforced() ||
                             std::ranges::any_of(probe.hosts, &ProbedHost::has_tlsa);
    return has_demands
               ? "check that the domain's MX hosts, their certificates, and its TLSA records or MTA-STS policy agree"
               : "check the domain's MX; if your provider blocks port 25 on the way out, set "
                 "outbound.transport = \"relay\"";
}

std::string ways_to_protect(const Domain& domain, const Probe& probe, const ProbedHost& weakest) {
    const auto* sent = std::get_if<Sent>(&weakest.delivery);
    const bool is_certified = sent != nullptr && sent->security >= Security::verified;
    const std::string dane = fmt::format(
        "sign the zones with DNSSEC and publish TLSA records for {}{}", weakest.name,
        probe.is_signed ? "" : " (to see them, dkad needs a validating resolver on loopback, named in dns.servers)");
    std::string mta_sts = probe.mta_sts.policy
                              ? fmt::format("set the MTA-STS policy of {} to enforce, with a new id", domain.str())
                              : fmt::format("publish an MTA-STS policy for {}", domain.str());
    if (!is_certified) {
        return fmt::format("give {} STARTTLS with a valid certificate and {}; or {}", weakest.name, mta_sts, dane);
    }
    return fmt::format("{}; or {}{}", mta_sts, dane,
                       weakest.demanded < Security::verified ? "; or set outbound.tls = \"verified\"" : "");
}

// A domain is as well protected as the weakest host that would be given its mail.
void check_protection(Checks& checks, const Domain& domain, const Probe& probe) {
    constexpr std::string_view check = "protection";
    const ProbedHost& weakest = *std::ranges::min_element(
        probe.hosts, {}, [](const ProbedHost& host) { return std::pair(!host.demanded, host.demanded); });
    const std::string subject = "token mail to " + domain.str();
    const auto unknown = std::ranges::find(probe.hosts, std::optional<Security>(), &ProbedHost::demanded);
    if (weakest.demanded == Security::dane && !probe.mta_sts.is_enforced() && unknown != probe.hosts.end()) {
        checks.warn(check, fmt::format("{} is protected by DANE, but may not be at {}", subject, unknown->name),
                    "mend that host, or remove its MX record");
    } else if (weakest.demanded >= Security::mta_sts) {
        checks.pass(check, fmt::format("{} is protected by {}", subject,
                                       weakest.demanded == Security::dane ? "DANE" : "MTA-STS"));
    } else if (weakest.demanded == Security::verified && probe.is_signed) {
        checks.pass(check, subject + " needs a valid certificate of a host that DNSSEC vouches for");
    } else if (weakest.demanded == Security::verified) {
        checks.warn(check, subject + " needs a verified certificate, but a forged MX record could name another host",
                    ways_to_protect(domain, probe, weakest));
    } else {
        const auto* sent = std::get_if<Sent>(&weakest.delivery);
        checks.warn(
            check,
            sent != nullptr && sent->security == Security::none
                ? fmt::format("{} goes to {} in clear, so anyone on the path can take a token", subject, weakest.name)
                : fmt::format("{} goes to {} with any certificate, so anyone who can pose as that host can "
                              "take a token",
                              subject, weakest.name),
            ways_to_protect(domain, probe, weakest));
    }
}

void check_direct_way(Checks& checks, const Config& config, const Domain& domain, const Probe& probe) {
    for (const ProbedHost& host : probe.hosts) {
        if (!takes_mail(host.delivery)) {
            checks.warn("outbound", fmt::format("mail to {}: {}", domain.str(), detail_of(host.delivery)),
                        fix_for_way_out(config, probe, host.delivery));
        }
    }
    if (!probe.mta_sts.failure.empty()) {
        checks.warn("outbound", probe.mta_sts.failure, "have that mended; other senders rely on it too");
    }
    if (probe.mta_sts.needs_new_id) {
        checks.warn("outbound",
                    fmt::format("the MTA-STS policy of {} has changed, but not its id, so the older one still holds",
                                domain.str()),
                    "put a new id into the TXT record at " + policy_record_name(domain));
    }
    check_protection(checks, domain, probe);
}

// No list of a ban's wordings is ever complete, so this goes by numbers alone.
void check_refusals(Checks& checks, const Domain& domain, const store::RecentDeliveries& recent) {
    // One or two may be anyone's typing errors.
    constexpr std::size_t fewest_refusals = 3;
    if (recent.refused >= fewest_refusals && 2 * recent.refused > recent.mails) {
        checks.warn("refusals",
                    fmt::format("{} of the last {} mails to {} were refused, so its servers may have banned us",
                                recent.refused, recent.mails, domain.str()),
                    "read their replies with `journalctl -u dkad --grep '^delivery'`");
    }
}

void check_relayed_way(Checks& checks, const Domain& domain, const ProbedHost& relay) {
    checks.pass("protection",
                fmt::format("token mail to {} reaches {} {}. Unless that is the domain's own server, have it enforce "
                            "DANE and MTA-STS, as dkad cannot see further",
                            domain.str(), relay.name,
                            relay.demanded == Security::verified ? "over verified TLS" : "on loopback"));
}

}  // namespace

void check_greeting(Checks& checks, const Config& config, const Options& options, net::Resolver& resolver) {
    const auto transport = mx_transport({options.smtp_port}, {config.hostname().str()}, resolver, std::nullopt);
    const Delivery answer = resolver.loop().wait_for(transport->probe("", config.hostname())).delivery;
    if (!takes_mail(answer)) {
        checks.fail("smtp", detail_of(answer),
                    fmt::format("start dkad, and open port {} in the firewall", options.smtp_port));
    } else if (contains(detail_of(answer), " dkad") || !config.smtp.forwarders.empty()) {
        checks.pass("smtp", detail_of(answer));
    } else {
        checks.warn("smtp", "another server greets: " + detail_of(answer),
                    "have it forward register@ to dkad, and name it in smtp.forwarders");
    }
}

void check_own_policy(Checks& checks, const Config& config, const Options& options, net::Resolver& resolver) {
    constexpr std::string_view check = "mta-sts";
    const auto authorities = net::Authorities::load(options.ca_file);
    if (config.mta_sts.hosts.empty() || !authorities) {
        return;
    }
    const Domain& host = config.hostname();
    const auto transport = mx_transport({options.smtp_port, options.https_port},
                                        {.own_name = host.str(), .authorities = *authorities}, resolver, PolicyCache());
    const Probe probe = resolver.loop().wait_for(transport->probe("", host));
    const FoundPolicy& found = probe.mta_sts;
    const std::string announcement = policy_record(config).zone_line();
    const std::string set_up = fmt::format("publish {}, and {}", policy_host_record(config).zone_line(),
                                           certificate_fix(config, "add that name to the certificate"));
    const auto shut_out = std::ranges::find_if_not(probe.hosts, takes_mail, &ProbedHost::delivery);
    if (!found.policy && found.failure.empty()) {
        checks.warn(check, fmt::format("{} announces no policy, so replies with tokens may come in clear", host.str()),
                    fmt::format("{}; then publish {}", set_up, announcement));
    } else if (!found.policy) {
        checks.warn(check, found.failure, set_up);
    } else if (found.is_enforced() && shut_out != probe.hosts.end()) {
        checks.add(takes_mail(probe.delivery) ? Checks::Status::warning : Checks::Status::failure, check,
                   "senders that follow our policy cannot deliver to " + detail_of(shut_out->delivery),
                   "give that host a valid certificate, and name it in mta_sts.mx");
    } else if (found.announced_id != config.mta_sts.id()) {
        checks.warn(check, "the record is not that of the config's policy, so senders may keep an older one",
                    "reload dkad, and replace it with " + announcement);
    } else if (!found.is_enforced()) {
        checks.warn(check, "the policy is not enforced, so replies with tokens may come in clear",
                    "set mta_sts.mode = \"enforce\"");
    } else {
        checks.pass(check, fmt::format("senders that follow MTA-STS verify {}", host.str()));
    }
}

void check_way_out(Checks& checks, const Config& config, net::Resolver& resolver) {
    auto outbound = load_outbound(config);
    if (!outbound) {
        checks.fail("outbound", outbound.error(), "mend the file, or make it readable by the service's user");
        return;
    }
    const auto transport = transport_for(config, *outbound, resolver, read_only_policies(config));
    for (const Domain& domain : config.policy.domains) {
        const Probe probe = resolver.loop().wait_for(transport->probe(registration_mailbox(config.hostname()), domain));
        const std::string detail = fmt::format("mail to {}: {}", domain.str(), detail_of(probe.delivery));
        if (!takes_mail(probe.delivery)) {
            checks.fail("outbound", detail, fix_for_way_out(config, probe, probe.delivery));
            if (!transport->is_direct()) {
                return;
            }
            continue;
        }
        checks.pass("outbound", detail);
        if (transport->is_direct()) {
            check_direct_way(checks, config, domain, probe);
        } else {
            check_relayed_way(checks, domain, probe.hosts.front());
        }
    }
}

void check_queue(Checks& checks, const Config& config, Time now) {
    using namespace std::chrono_literals;
    store::QueueSummary queue;
    std::vector<std::string> errors;
    std::map<Domain, store::RecentDeliveries> recent;
    try {
        State(config).open_store()->read([&](const store::Transaction& store) {
            queue = store.queue.summary();
            errors = store.queue.last_errors(1000);
            for (const Domain& domain : config.policy.domains) {
                recent[domain] = store::RecentDeliveries::of(store.notes, domain, now);
            }
        });
    } catch (const Failure& failure) {
        checks.fail("store", failure.what(),
                    State(config).location().reserve().status().is_full
                        ? "free some space on that disk"
                        : "run this as root or as the service's user; `dkad verify` says more");
        return;
    }
    for (const auto& [domain, deliveries] : recent) {
        check_refusals(checks, domain, deliveries);
    }
    const Seconds age = now - queue.oldest.value_or(now);
    const auto ours =
        std::ranges::find_if(errors, [](const std::string& error) { return error.starts_with(our_fault_mark); });
    if (ours != errors.end()) {
        checks.fail("queue", fmt::format("mails waiting: {}; {}", queue.mails, *ours),
                    "mend that, and run `dkad queue retry`");
    } else if (age < 5min) {
        checks.pass("queue", fmt::format("mails waiting: {}", queue.mails));
    } else {
        checks.add(age < 30min ? Checks::Status::warning : Checks::Status::failure, "queue",
                   fmt::format("mails waiting: {}, the oldest for {}", queue.mails, describe_duration(age)),
                   "`dkad queue list` shows why; once that is mended, `dkad queue retry`");
    }
}

}  // namespace dka::doctor

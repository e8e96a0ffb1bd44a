#include "checks.hpp"
#include "dka/acme/ledger.hpp"
#include "dka/base/text.hpp"
#include "dka/config/state.hpp"
#include "dka/doctor/dns_records.hpp"

namespace dka::doctor {
namespace {

using namespace std::chrono_literals;
using Status = Checkup::Status;

constexpr std::string_view check_name = "certificate";

void check_files(Checkup& checkup, const Config& config, Time now) {
    const std::string& host = config.hostname().str();
    const std::string policy_host = config.mta_sts.hosts.empty() ? "" : " -d " + policy_host_record(config).name;
    const std::string get_one = fmt::format(
        "set enabled = true under [acme] and reload, or run certbot certonly --standalone -d {}{} "
        "--deploy-hook {}",
        host, policy_host, helper_program("dkad/certbot-hook").string());
    const auto identity = net::TlsIdentity::load(config.tls.all_files(), config.tls.options);
    if (!identity) {
        checkup.fail(check_name, identity.error(), "make both files readable by the service's user, or " + get_one);
        return;
    }
    const Seconds left = identity->expires_at() - now;
    const std::string expiry = format_iso8601(identity->expires_at());
    if (identity->find(host) == nullptr) {
        checkup.fail(check_name, "it is not for " + host, get_one);
    } else if (left <= 0s) {
        checkup.fail(check_name, "it expired at " + expiry, "certbot renew");
    } else if (identity->certificates.front().is_self_signed()) {
        // Behind a proxy it serves only STARTTLS, which the check of our MTA-STS policy looks after.
        checkup.add(config.web.https_listen.empty() ? Status::warning : Status::failure, check_name,
                    "it is self-signed, which no HTTPS client accepts", get_one);
    } else if (left < 14 * 24h) {
        checkup.warn(check_name, "it expires in " + describe_duration(left), "certbot renew");
    } else {
        checkup.pass(check_name, fmt::format("it is for {}, until {}", host, expiry));
    }
}

std::string fix_for(const acme::Ledger& ledger, const acme::Setback& setback, const std::string& name, Time now) {
    if (contains(setback.reason, "no address in DNS")) {
        return "publish its record, as `dkad dns-records` shows; dkad looks again within a minute";
    }
    if (setback.not_before > now) {
        return "the authority has asked for a pause; dkad tries again in " + describe_duration(setback.retry_at - now);
    }
    const std::string cure =
        setback.outages > 0
            ? "check the settings under [acme], and that this machine may connect to the authority"
            : fmt::format("see that port 443 of {} leads straight to dkad, and that CAA records allow the authority",
                          name);
    const Seconds pause = std::max(setback.retry_at, ledger.holdings.at(name).setback.retry_at) - now;
    return fmt::format(
        "{}; dkad tries again {}", cure,
        pause > 0s ? "in " + describe_duration(pause) + ", or sooner after a reload" : "as soon as it runs");
}

void check_issued(Checkup& checkup, const acme::Ledger& ledger, const std::string& name, Time now) {
    const acme::Holding& holding = ledger.holdings.at(name);
    const std::string state =
        holding.chain.empty()
            ? name + " has none"
            : fmt::format("that of {} {} {}", name, holding.expires_at > now ? "lasts until" : "expired at",
                          format_iso8601(holding.expires_at));
    const Status trouble = holding.expires_at > now ? Status::warning : Status::failure;
    if (const acme::Setback* setback = ledger.setback_of(name)) {
        checkup.add(trouble, check_name, fmt::format("{}: {}", state, setback->reason),
                    fix_for(ledger, *setback, name, now));
    } else if (trouble == Status::failure || holding.is_leaked ||
               now > std::max(holding.renew_at, holding.setback.retry_at) + 10min) {
        checkup.add(trouble, check_name, state + ", and a new one is due",
                    "start dkad, or reload it if [acme] is new; it then needs a few seconds for each name");
    } else if (!holding.leaked_chain.empty()) {
        checkup.warn(check_name, state + ", but the leaked one before it is not revoked yet",
                     "the log says why; dkad keeps trying, and does so at once after a reload");
    } else {
        checkup.pass(check_name, fmt::format("{}, and is renewed at {}", state, format_iso8601(holding.renew_at)));
    }
}

}  // namespace

void check_certificates(Checkup& checkup, const Config& config, Time now) {
    if (!config.acme.enabled) {
        check_files(checkup, config, now);
        return;
    }
    if (const auto files = net::TlsIdentity::load(config.tls.all_files(), config.tls.options); !files) {
        checkup.fail(check_name, files.error(), "with [acme] on, the files under [tls] can be taken out of the config");
    }
    const std::vector<std::string> names = config.host_names();
    acme::Ledger ledger;
    try {
        State(config).open_store()->read([&](const auto& store) { ledger = acme::Ledger::read(store.notes, names); });
    } catch (const Failure& failure) {
        checkup.fail(check_name, failure.what(), "the certificates are in the store, so mend that first");
        return;
    }
    for (const std::string& name : names) {
        check_issued(checkup, ledger, name, now);
    }
}

std::string certificate_fix(const Config& config, std::string without_acme) {
    return config.acme.enabled ? "see the lines about certificates above" : std::move(without_acme);
}

}  // namespace dka::doctor

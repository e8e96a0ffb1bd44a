#include "checks.hpp"
#include "dka/base/base/text.hpp"
#include "dka/features/acme/shared_state.hpp"
#include "dka/programs/dkad/doctor/dns_records.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::doctor {
namespace {

using namespace std::chrono_literals;
using Status = Checks::Status;

constexpr std::string_view check_name = "certificate";

void check_files(Checks& checks, const Config& config, Time now) {
    const std::string& host = config.hostname().str();
    const std::string policy_host = config.mta_sts.hosts.empty() ? "" : " -d " + policy_host_record(config).name;
    const std::string get_one = fmt::format(
        "set enabled = true under [acme] and reload, or run certbot certonly --standalone -d {}{} "
        "--deploy-hook {}",
        host, policy_host, helper_program("dkad/certbot-hook").string());
    const auto identity = net::TlsIdentity::load(config.tls.all_files(), config.tls.options);
    if (!identity) {
        checks.fail(check_name, identity.error(), "make both files readable by the service's user, or " + get_one);
        return;
    }
    const Seconds left = identity->expires_at() - now;
    const std::string expiry = format_iso8601(identity->expires_at());
    if (identity->find(host) == nullptr) {
        checks.fail(check_name, "it is not for " + host, get_one);
    } else if (left <= 0s) {
        checks.fail(check_name, "it expired at " + expiry, "certbot renew");
    } else if (identity->certificates.front().is_self_signed()) {
        // Behind a proxy it serves only STARTTLS, which the check of our MTA-STS policy looks after.
        checks.add(config.web.https_listen.empty() ? Status::warning : Status::failure, check_name,
                   "it is self-signed, which no HTTPS client accepts", get_one);
    } else if (left < 14 * 24h) {
        checks.warn(check_name, "it expires in " + describe_duration(left), "certbot renew");
    } else {
        checks.pass(check_name, fmt::format("it is for {}, until {}", host, expiry));
    }
}

std::string fix_for(const acme::SharedState& shared, const acme::Backoff& backoff, const std::string& name, Time now) {
    if (contains(backoff.reason, "no address in DNS")) {
        return "publish its record, as `dkad dns-records` shows; dkad looks again within a minute";
    }
    if (backoff.not_before > now) {
        return "the authority has asked for a pause; dkad tries again in " + describe_duration(backoff.retry_at - now);
    }
    const std::string cure =
        backoff.outages > 0
            ? "check the settings under [acme], and that this machine may connect to the authority"
            : fmt::format("see that port 443 of {} leads straight to dkad, and that CAA records allow the authority",
                          name);
    const Seconds pause = std::max(backoff.retry_at, shared.managed_names.at(name).backoff.retry_at) - now;
    return fmt::format(
        "{}; dkad tries again {}", cure,
        pause > 0s ? "in " + describe_duration(pause) + ", or sooner after a reload" : "as soon as it runs");
}

void check_issued(Checks& checks, const acme::SharedState& shared, const std::string& name, Time now) {
    const acme::ManagedName& managed = shared.managed_names.at(name);
    const std::string state =
        managed.chain.empty()
            ? name + " has none"
            : fmt::format("that of {} {} {}", name, managed.expires_at > now ? "lasts until" : "expired at",
                          format_iso8601(managed.expires_at));
    const Status trouble = managed.expires_at > now ? Status::warning : Status::failure;
    if (const acme::Backoff* backoff = shared.backoff_of(name)) {
        checks.add(trouble, check_name, fmt::format("{}: {}", state, backoff->reason),
                   fix_for(shared, *backoff, name, now));
    } else if (trouble == Status::failure || managed.is_leaked ||
               now > std::max(managed.renew_at, managed.backoff.retry_at) + 10min) {
        checks.add(trouble, check_name, state + ", and a new one is due",
                   "start dkad, or reload it if [acme] is new; it then needs a few seconds for each name");
    } else if (!managed.leaked_chain.empty()) {
        checks.warn(check_name, state + ", but the leaked one before it is not revoked yet",
                    "the log says why; dkad keeps trying, and does so at once after a reload");
    } else {
        checks.pass(check_name, fmt::format("{}, and is renewed at {}", state, format_iso8601(managed.renew_at)));
    }
}

}  // namespace

void check_certificates(Checks& checks, const Config& config, Time now) {
    if (!config.acme.enabled) {
        check_files(checks, config, now);
        return;
    }
    if (const auto files = net::TlsIdentity::load(config.tls.all_files(), config.tls.options); !files) {
        checks.fail(check_name, files.error(), "with [acme] on, the files under [tls] can be taken out of the config");
    }
    const std::vector<std::string> names = config.host_names();
    acme::SharedState shared;
    try {
        State(config).open_store()->read(
            [&](const auto& store) { shared = acme::SharedState::read(store.notes, names); });
    } catch (const Failure& failure) {
        checks.fail(check_name, failure.what(), "the certificates are in the store, so mend that first");
        return;
    }
    for (const std::string& name : names) {
        check_issued(checks, shared, name, now);
    }
}

std::string certificate_fix(const Config& config, std::string without_acme) {
    return config.acme.enabled ? "see the lines about certificates above" : std::move(without_acme);
}

}  // namespace dka::doctor

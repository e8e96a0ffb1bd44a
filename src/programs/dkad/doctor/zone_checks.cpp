#include <algorithm>
#include <set>

#include "checks.hpp"
#include "dka/formats/protocol/locator.hpp"
#include "dka/programs/dkad/state/credentials.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::doctor {
namespace {

using namespace std::chrono_literals;

void check_zone_of(Checks& checks, const Config& config, zone::Updater& updater, const Domain& domain) {
    const bool has_keys = config.zone.content.has_openpgpkeys && std::ranges::count(config.policy.domains, domain) > 0;
    const auto zone = updater.zone_of(has_keys ? "doctor._openpgpkey." + domain.str() : locator_name(domain));
    if (!zone) {
        checks.fail("zone", fmt::format("{}: {}", domain.str(), zone.error()),
                    "give the server the key in zone.tsig_key_file for that zone, and check both clocks");
    } else if (!*zone) {
        checks.fail("zone", "the server has no zone for " + domain.str(), "set zone.server to the domain's primary");
    } else if (has_keys && (*zone)->is_walkable && !config.zone.may_be_walkable) {
        checks.fail("zone", (*zone)->name + " is signed with plain NSEC, so OPENPGPKEY records are withheld",
                    zone::walkable_zone_advice);
    } else {
        checks.pass("zone", fmt::format("the server has {} and knows our key", (*zone)->name));
    }
}

void check_lag(Checks& checks, const Config& config, Time now) {
    zone::OwnedNames::Status status;
    State(config).open_store()->read(
        [&](const store::Transaction& transaction) { status = zone::OwnedNames::status(transaction); });
    const Seconds lag = now - status.backlog.oldest.value_or(now);
    const std::string detail =
        fmt::format("names out of step: {}; changes not yet read: {}", status.backlog.count, status.unread_changes);
    if (status.backlog.count == 0 && status.unread_changes == 0) {
        checks.pass("zone-lag", "every change has reached the server");
    } else {
        checks.add(lag < 5min ? Checks::Status::warning : Checks::Status::failure, "zone-lag",
                   fmt::format("{}; the oldest has waited {}{}", detail, describe_duration(std::max(lag, 0s)),
                               status.last_fault.empty() ? "" : "; the last fault: " + status.last_fault),
                   "see that dkad runs and may update the zone; `dkad zone sync` tries at once and says why not");
    }
}

}  // namespace

void check_zone(Checks& checks, const Config& config, Time now) {
    const auto server = load_zone_server(config);
    if (!server) {
        checks.fail("zone", server.error(), "write it with tsig-keygen, readable by the service's user");
    }
    if (!server || !*server) {
        return;
    }
    const zone::Content& content = config.zone.content;
    std::set<Domain> domains;
    if (content.has_openpgpkeys || content.has_locators) {
        domains.insert(config.policy.domains.begin(), config.policy.domains.end());
    }
    std::ranges::transform(content.policies, std::inserter(domains, domains.end()), &zone::DomainPolicy::domain);
    try {
        check_lag(checks, config, now);
        net::Loop loop("zone");
        zone::Updater updater(loop, **server);
        for (const Domain& domain : domains) {
            check_zone_of(checks, config, updater, domain);
        }
    } catch (const Failure& failure) {
        checks.fail("zone", failure.what(), "check zone.server, and that it can be reached over TCP");
    }
}

}  // namespace dka::doctor

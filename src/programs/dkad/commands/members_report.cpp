#include "dka/base/terminal/console.hpp"
#include "dka/features/members/report.hpp"
#include "members_command.hpp"

namespace dka::commands {
namespace {

using members::KeyFinding;

std::string end_of(const KeyFinding& finding) {
    return format_iso8601(finding.condition.end());
}

JsonObject name_as_json(const RecordName& name) {
    return JsonObject().text("email_address", name.address.str()).text("selector", name.selector.str());
}

std::string findings_as_json(const std::vector<KeyFinding>& findings, std::string_view member,
                             std::string (*value_of)(const KeyFinding&)) {
    Fields items;
    for (const KeyFinding& each : findings) {
        const keyfile::KnownKey& key = each.condition.key;
        items.push_back(name_as_json(each.name)
                            .text("kind", key.kind)
                            .text("fingerprint", key.fingerprint)
                            .text(member, value_of(each))
                            .str());
    }
    return json_array(items);
}

void print_finding(std::string_view label, const KeyFinding& finding, std::string_view what) {
    const keyfile::KnownKey& key = finding.condition.key;
    console::say("{:<10}{}, selector {}: {}; {} {}", label, finding.name.address.str(), finding.name.selector.str(),
                 what, key.kind, key.fingerprint);
}

void print_expiring(const members::Report& report, Time now, Output output) {
    if (output == Output::json) {
        console::write_json(
            JsonObject().raw("expiring", findings_as_json(report.expiring, "expires_at", end_of)).str());
        return;
    }
    for (const KeyFinding& each : report.expiring) {
        print_finding(each.condition.has_expired_by(now) ? "Expired" : "Expires", each, end_of(each));
    }
    console::say("Keys that expire by then, or have expired: {}", report.expiring.size());
}

void print_members_as_json(const members::Report& report) {
    Fields domains;
    std::ranges::transform(report.listed_domains, std::back_inserter(domains), &Domain::str);
    Fields unsigned_keys;
    std::ranges::transform(report.unsigned_keys, std::back_inserter(unsigned_keys),
                           [](const RecordName& name) { return name_as_json(name).str(); });
    const auto weakness_of = [](const KeyFinding& each) { return each.condition.weakness; };
    console::write_json(JsonObject()
                            .texts("listed_domains", domains)
                            .texts("no_key", report.without_key)
                            .texts("blocked", report.blocked)
                            .raw("unsigned", json_array(unsigned_keys))
                            .raw("weak", findings_as_json(report.weak, "weakness", weakness_of))
                            .str());
}

void print_members(const members::Report& report) {
    for (const auto& [label, addresses] : {std::pair{"No key", &report.without_key}, {"Blocked", &report.blocked}}) {
        for (const std::string& address : *addresses) {
            console::say("{:<10}{}", label, address);
        }
    }
    for (const RecordName& name : report.unsigned_keys) {
        console::say("{:<10}{}, selector {}", "Unsigned", name.address.str(), name.selector.str());
    }
    for (const KeyFinding& each : report.weak) {
        print_finding("Weak", each, each.condition.weakness);
    }
    console::say("People without a key: {}; blocked addresses: {}; unsigned keys: {}; weak keys: {}",
                 report.listed_domains.empty() ? "unknown without a list" : std::to_string(report.without_key.size()),
                 report.blocked.size(), report.unsigned_keys.size(), report.weak.size());
}

}  // namespace

int report_members(const Config& config, const std::vector<Domain>& domains, std::optional<Seconds> expiring,
                   Output output) {
    std::ranges::for_each(domains, std::bind_front(require_served, std::cref(config)));
    const Time now = SystemClock().now();
    const MembersCommand command(config, "members-report");
    const members::Report report = members::make_report(
        command.context(), domains.empty() ? config.policy.domains : domains, now + expiring.value_or(Seconds(0)));
    if (expiring) {
        print_expiring(report, now, output);
    } else {
        (output == Output::json ? print_members_as_json : print_members)(report);
    }
    return exit_done;
}

}  // namespace dka::commands

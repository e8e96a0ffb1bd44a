#include <algorithm>

#include "commands.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/features/zone/publisher.hpp"
#include "dka/programs/dkad/doctor/dns_records.hpp"
#include "dka/programs/dkad/state/credentials.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::commands {
namespace {

using doctor::DnsRecord;

zone::Server required_server(const Config& config) {
    auto server = load_zone_server(config);
    if (!server || !*server) {
        throw BadUsage{
            {server ? fmt::format("{} has no \"server\" under [zone]", config.file.string()) : server.error()}};
    }
    return std::move(**server);
}

void fill_index(const Config& config, store::Store& store, requests::Reader& reader) {
    openpgp::Indexer indexer({config.policy.openpgp_selector, config.policy.letter_case}, reader);
    while (config.zone.content.has_openpgpkeys && !indexer.catch_up(store)) {
    }
}

void for_each_name(store::Store& store, zone::OwnedNames& owned_names,
                   const std::function<void(const store::Publication&)>& visit) {
    while (!owned_names.catch_up(store, SystemClock().now())) {
    }
    std::vector<store::Publication> page;
    do {
        const std::string last = page.empty() ? "" : page.back().id;
        store.read(
            [&](const store::Transaction& transaction) { page = transaction.publications.list_after(last, 200); });
        std::ranges::for_each(page, visit);
    } while (!page.empty());
}

DnsRecord as_record(const zone::RecordSet& set, const std::string& value, bool is_generic) {
    if (set.kind == zone::RecordSet::Kind::txt) {
        return {set.name, "TXT", value, set.ttl};
    }
    // RFC 3597 §5
    return is_generic
               ? DnsRecord{set.name, "TYPE61", fmt::format("\\# {} {}", value.size(), hex_encode(value)), set.ttl}
               : DnsRecord{set.name, "OPENPGPKEY", base64_encode(value), set.ttl};
}

}  // namespace

int print_zone(const Config& config, bool is_generic, Output output) {
    requests::Reader reader(config.if_unconfined);
    const ActingAsOwner acting(config.state_dir);
    const auto store = State(config).open_store();
    fill_index(config, *store, reader);
    std::vector<std::string> listed;
    if (output == Output::for_people && config.zone.content.has_openpgpkeys) {
        console::say("; Sign the zone with NSEC3: with plain NSEC, anyone can list the OPENPGPKEY names.");
    }
    owned_names_for(config, log_key_in(*store, config))
        .list(*store, SystemClock().now(), [&](const zone::RecordSet& set) {
            for (const std::string& value : set.values) {
                const DnsRecord record = as_record(set, value, is_generic);
                if (output == Output::json) {
                    listed.push_back(record.to_json());
                } else {
                    console::say("{}", record.zone_line());
                }
            }
        });
    if (output == Output::json) {
        console::write_json(JsonObject().raw("records", json_array(listed)).str());
    }
    return exit_done;
}

int sync_zone(const Config& config, Output output) {
    requests::Reader reader(config.if_unconfined);
    const ActingAsOwner acting(config.state_dir);
    net::Loop loop("zone");
    zone::Updater updater(loop, required_server(config));
    const auto store = State(config).open_store();
    fill_index(config, *store, reader);
    zone::OwnedNames owned_names = owned_names_for(config, log_key_in(*store, config));
    std::int64_t changed = 0;
    std::int64_t unchanged = 0;
    std::int64_t refused = 0;
    for_each_name(*store, owned_names, [&](const store::Publication& publication) {
        const auto outcome = zone::publish(*store, owned_names, updater, publication, SystemClock());
        ++(!outcome ? refused : (*outcome ? changed : unchanged));
        if (!outcome) {
            console::complain("{}", outcome.error());
        }
    });
    if (output == Output::json) {
        console::write_json(
            JsonObject().number("changed", changed).number("unchanged", unchanged).number("refused", refused).str());
    } else {
        console::say("Names changed: {}; already in step: {}; refused: {}", changed, unchanged, refused);
    }
    return refused == 0 ? exit_done : exit_failed;
}

int probe_tkey(const Config& config, Output output) {
    const ActingAsOwner acting(config.state_dir);
    net::Loop loop("zone");
    const auto findings = zone::try_tkey(loop, required_server(config));
    JsonObject report;
    for (const zone::TkeyFinding& finding : findings) {
        report.raw(finding.mode,
                   JsonObject().boolean("supported", finding.is_supported).text("detail", finding.detail).str());
        if (output == Output::for_people) {
            console::say("{:<10}{:<9}{}", finding.mode,
                         finding.is_supported ? "yes" : (finding.is_authenticated ? "no" : "unknown"), finding.detail);
        }
    }
    if (output == Output::json) {
        console::write_json(report.str());
    }
    return std::ranges::all_of(findings, &zone::TkeyFinding::is_authenticated) ? exit_done : exit_failed;
}

}  // namespace dka::commands

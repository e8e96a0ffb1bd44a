#include "dka/programs/dkad/doctor/dns_records.hpp"

#include "commands.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/wrap.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/programs/dkad/state/credentials.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::commands {
namespace {

using namespace doctor;

struct Section {
    std::string comment;
    std::vector<DnsRecord> records;
};

std::vector<Section> sections_for(const Config& config, const message::dkim::Signer& signer, std::string_view log_key) {
    const std::string& host = config.hostname().str();
    std::vector<Section> sections{{"Each domain names its key authority."}};
    for (const Domain& domain : config.policy.domains) {
        sections.back().records.push_back(locator_record(config, domain, log_key));
    }
    if (config.transparency.enabled && log_key.empty()) {
        sections.back().comment += " WARNING: these lack the key of the log, as the store has none; run `dkad init`.";
    }
    if (config.zone.server) {
        sections.back().comment += config.zone.content.has_locators
                                       ? " dkad publishes these itself."
                                       : " With locator = true under [zone], dkad publishes these itself.";
    }
    if (config.openpgp.enabled) {
        sections.push_back({fmt::format("Mail programs find the Web Key Directory here.{}",
                                        config.acme.enabled ? "" : " A certificate must cover each of these names.")});
        for (const Domain& domain : config.policy.domains) {
            sections.back().records.push_back(directory_record(config, domain));
        }
        std::erase_if(sections.back().records, [&](const DnsRecord& record) { return record.name == host; });
    }
    sections.push_back(
        {fmt::format("Give {}. an A record, and AAAA if you have IPv6, with this machine's public "
                     "address. Ask its provider to point reverse DNS back at that name.",
                     host)});
    if (!config.mta_sts.hosts.empty()) {
        const std::string need =
            fmt::format(" The certificate must cover {} too.", delivery::policy_host(config.hostname()));
        sections.push_back(
            {"MTA-STS has senders verify us, as their replies hold tokens." + (config.acme.enabled ? "" : need),
             {policy_host_record(config), policy_record(config)}});
    }
    if (hostname_is_served(config)) {
        sections.push_back({fmt::format(
            "WARNING: {0} is itself a served domain, so MX, SPF, DKIM and DMARC are left out: they would break its "
            "real "
            "mail. Better choose a hostname of its own, such as dka.{0}. Otherwise, have its mail server forward "
            "register@{0} to dkad, and relay dkad's mail.",
            host)});
        return sections;
    }
    sections.push_back({"Mail for register@ comes here, and our answers prove that they are ours.",
                        {mx_record(config), spf_record(config), dkim_record(signer), dmarc_record(config)}});
    if (config.outbound.transport == TransportKind::relay) {
        sections.push_back({"Mail leaves through a relay: add its include: or ip4: term to the SPF record."});
    }
    return sections;
}

void print_json(const std::vector<Section>& sections) {
    std::vector<std::string> records;
    std::vector<std::string> notes;
    for (const Section& section : sections) {
        for (const DnsRecord& record : section.records) {
            records.push_back(record.to_json());
        }
        if (section.records.empty()) {
            notes.push_back(section.comment);
        }
    }
    console::write_json(JsonObject().raw("records", json_array(records)).texts("notes", notes).str());
}

}  // namespace

int print_dns_records(const Config& config, Output output) {
    const ActingAsOwner acting(config.state_dir);
    const State state(config);
    const std::string log_key = config.transparency.enabled ? log_key_in(*state.open_store(), config) : "";
    const std::vector<Section> sections = sections_for(config, value_or_throw(state.load_signer()), log_key);
    if (output == Output::json) {
        print_json(sections);
        return exit_done;
    }
    for (const Section& section : sections) {
        console::write_bytes((&section == &sections.front() ? "" : "\n") + wrap(section.comment, 80, "; "));
        for (const DnsRecord& record : section.records) {
            console::say("{}", record.zone_line());
        }
    }
    return exit_done;
}

}  // namespace dka::commands

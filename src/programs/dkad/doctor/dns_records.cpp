#include "dka/programs/dkad/doctor/dns_records.hpp"

#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/locator.hpp"

namespace dka::doctor {

using namespace config;

std::string DnsRecord::zone_line() const {
    constexpr std::size_t longest_string = 255;
    std::string data = type == "TXT" ? "" : " " + value;
    for (std::size_t start = 0; type == "TXT" && start < value.size(); start += longest_string) {
        data += fmt::format(" \"{}\"", value.substr(start, longest_string));
    }
    return fmt::format("{}. {} IN {}{}", name, ttl.count(), type, data);
}

std::string DnsRecord::to_json() const {
    return JsonObject()
        .text("name", name + '.')
        .number("ttl", ttl.count())
        .text("type", type)
        .text("value", value)
        .str();
}

DnsRecord locator_record(const Config& config, const Domain& domain, std::string_view log_key) {
    return {locator_name(domain), "TXT", locator_text(config.hostname(), log_key)};
}

DnsRecord directory_record(const Config& config, const Domain& domain) {
    return {"openpgpkey." + domain.str(), "CNAME", config.hostname().str() + '.'};
}

DnsRecord mx_record(const Config& config) {
    return {config.hostname().str(), "MX", fmt::format("10 {}.", config.hostname().str())};
}

DnsRecord spf_record(const Config& config) {
    const bool is_relayed = config.outbound.transport == TransportKind::relay;
    return {config.hostname().str(), "TXT", is_relayed ? "v=spf1 a ~all" : "v=spf1 a -all"};
}

DnsRecord dkim_record(const message::dkim::Signer& signer) {
    return {signer.record_name(), "TXT", signer.record_text()};
}

DnsRecord dmarc_record(const Config& config) {
    return {"_dmarc." + config.hostname().str(), "TXT", "v=DMARC1; p=reject"};
}

DnsRecord policy_record(const Config& config) {
    return {delivery::policy_record_name(config.hostname()), "TXT", delivery::policy_record_text(config.mta_sts.id())};
}

DnsRecord policy_host_record(const Config& config) {
    return {delivery::policy_host(config.hostname()), "CNAME", config.hostname().str() + '.'};
}

bool hostname_is_served(const Config& config) {
    return is_among(config.hostname(), config.policy.domains);
}

}  // namespace dka::doctor

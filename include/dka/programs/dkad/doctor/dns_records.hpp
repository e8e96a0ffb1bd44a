#pragma once

#include <string>

#include "dka/formats/message/dkim.hpp"
#include "dka/programs/dkad/config/config.hpp"

// The records that a deployment needs, for `dns-records` to print and `doctor` to look for.
namespace dka::doctor {

struct DnsRecord {
    // Without the final dot.
    std::string name;
    std::string_view type;
    // The text of a TXT record is whole and unquoted.
    std::string value;

    Seconds ttl{3600};

    std::string zone_line() const;
    std::string to_json() const;
};

DnsRecord locator_record(const config::Config& config, const Domain& domain, std::string_view log_key);
DnsRecord directory_record(const config::Config& config, const Domain& domain);
DnsRecord mx_record(const config::Config& config);
DnsRecord spf_record(const config::Config& config);
DnsRecord dkim_record(const message::dkim::Signer& signer);
DnsRecord dmarc_record(const config::Config& config);
DnsRecord policy_record(const config::Config& config);
DnsRecord policy_host_record(const config::Config& config);

// Then the hostname has real mail of its own, which our MX, SPF and DMARC would break.
bool hostname_is_served(const config::Config& config);

}  // namespace dka::doctor

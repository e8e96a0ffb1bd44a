#pragma once

#include <string>

#include "config.hpp"
#include "dka/mail/dkim.hpp"

// The records that a deployment needs, for `dns-records` to print and `doctor` to look for.
namespace dka::dkad {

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

DnsRecord locator_record(const Config& config, const Domain& domain);
DnsRecord directory_record(const Config& config, const Domain& domain);
DnsRecord mx_record(const Config& config);
DnsRecord spf_record(const Config& config);
DnsRecord dkim_record(const mail::dkim::Signer& signer);
DnsRecord dmarc_record(const Config& config);

// Then the hostname has real mail of its own, which our MX, SPF and DMARC would break.
bool hostname_is_served(const Config& config);

}  // namespace dka::dkad

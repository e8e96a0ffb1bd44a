#include <algorithm>

#include "commands.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/formats/keyfile/certificates.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "dka/net/client/describe.hpp"

namespace dka::cli {
namespace {

namespace pgp = keyfile::pgp;

// RFC 7929 §5.3. The signatures are left to the program that takes the key.
Result<void> check_user_ids(const pgp::Certificate& certificate, const Address& address) {
    const auto is_own = [&](const pgp::Signature& each) { return each.may_be_by(certificate.key.fingerprint); };
    bool names_address = false;
    for (const auto& [packet, signatures] : certificate.components) {
        if (packet.tag != pgp::Tag::user_id) {
            continue;
        }
        const auto named = openpgp::address_in_user_id(packet.body);
        const bool is_wildcard = named && named->local_part() == "*";
        const bool is_match = named && openpgp::lower_case_dns_name(*named) == openpgp::lower_case_dns_name(address);
        const std::string_view mailbox = packet.body.substr(packet.body.rfind('<') + 1);
        if (!is_wildcard && !is_match && contains(mailbox, "*") && contains(mailbox, "@")) {
            return fail("it has a user ID with a wildcard where none may be");
        }
        names_address = names_address || (std::ranges::any_of(signatures, is_own) &&
                                          (is_match || (is_wildcard && named->domain() == address.domain())));
    }
    return names_address ? Result<void>() : fail("it has no user ID for {}", address.str());
}

Result<void> check_record(std::string_view record, const Address& address) {
    const auto certificates = pgp::certificates_in(record);
    if (!certificates) {
        return fail("{}", certificates.error());
    }
    // RFC 7929 §2
    if (certificates->size() != 1) {
        return fail("it holds {} certificates, and only one is allowed", certificates->size());
    }
    return check_user_ids(certificates->front(), address);
}

}  // namespace

int fetch_openpgpkey(client::Client& client, const Address& address, Output output) {
    const std::string name = openpgp::dns_name(address);
    client::DnsRecords found = value_or_stop(client.ask_dns(name, net::DnsType::openpgpkey));
    // RFC 7929 §5. Nothing else vouches for such a key, or for its absence.
    if (found.dnssec != client::Dnssec::secure) {
        throw Stop{exit_misconfigured,
                   fmt::format("OPENPGPKEY needs DNSSEC, and {} is {}", name, describe(found.dnssec))};
    }
    if (found.values.empty()) {
        throw Stop{exit_negative, fmt::format("there is no OPENPGPKEY record at {}", name)};
    }
    std::erase_if(found.values, [&](const std::string& record) {
        const auto checked = check_record(record, address);
        if (!checked) {
            console::complain("ignoring a record: {}", checked.error());
        }
        return !checked;
    });
    if (found.values.empty()) {
        throw Stop{exit_misconfigured, fmt::format("no record at {} is a key of {}", name, address.str())};
    }
    std::vector<std::string> encoded;
    std::ranges::transform(found.values, std::back_inserter(encoded), base64_encode);
    if (output == Output::json) {
        console::write_json(JsonObject().text("name", name).texts("keys", encoded).str());
    } else if (output == Output::raw) {
        std::ranges::for_each(found.values, write_key);
    } else {
        client::print_field("Name", name);
        client::print_field("DNSSEC", describe(found.dnssec));
        for (const std::string& key : found.values) {
            client::print_identity(keyfile::identify(key));
            client::print_field("Key", fmt::format("{} bytes; give --raw to pipe it into `gpg --import`", key.size()));
        }
    }
    return exit_done;
}

int verify_agent(client::Client& client, const apertoid::Claim& claim, Output output) {
    bool is_secure = true;
    const auto look_up = [&](const std::string& name) -> Result<std::vector<std::string>> {
        auto found = client.ask_dns(name, net::DnsType::txt);
        is_secure = is_secure && found && found->dnssec == client::Dnssec::secure;
        if (!found && found.error().kind == client::Problem::Kind::temporary) {
            return fail("{}", found.error().message);
        }
        return value_or_stop(std::move(found)).values;
    };
    const apertoid::Finding finding = apertoid::verify(claim, look_up, SystemClock().now());
    if (output == Output::json) {
        const auto or_null = [](const std::string& text) { return text.empty() ? "null" : json_quote(text); };
        console::write_json(JsonObject()
                                .text("result", name_of(finding.verdict))
                                .raw("policy", or_null(finding.policy))
                                .raw("type", or_null(finding.type))
                                .text("reason", finding.reason)
                                .boolean("dnssec", is_secure)
                                .str());
    } else {
        client::print_field("Result", name_of(finding.verdict));
        client::print_field("Reason", finding.reason);
        client::print_field("Policy", finding.policy.empty() ? "unknown" : finding.policy);
        client::print_field("Type", finding.type.empty() ? "not declared" : finding.type);
        client::print_field("DNSSEC", describe(is_secure ? client::Dnssec::secure : client::Dnssec::not_vouched));
    }
    if (finding.verdict == apertoid::Verdict::pass) {
        return exit_done;
    }
    return finding.verdict == apertoid::Verdict::temperror ? exit_temporary : exit_negative;
}

}  // namespace dka::cli

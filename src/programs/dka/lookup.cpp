#include <unistd.h>

#include "advice.hpp"
#include "commands.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/formats/keyfile/certificates.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/formats/keyfile/usual_selectors.hpp"
#include "dka/net/client/describe.hpp"
#include "remote_log.hpp"

namespace dka::cli {

void write_key(std::string_view bytes) {
    const std::string visible = without_spaces(bytes);
    if (::isatty(STDOUT_FILENO) == 1 && printable(visible) != visible) {
        throw Stop{exit_bad_usage,
                   "the key is not plain text, and could upset the terminal; send it to a file or a pipe"};
    }
    console::write_bytes(bytes);
}

void show_record(const Record& record) {
    client::print_record(record, keyfile::identify(record.key.file()), SystemClock().now());
}

namespace {

// The bytes go to a program that imports every certificate in them, perhaps also from a part that we cannot read.
void require_own_certificates(std::string_view file, const RecordName& name) {
    const bool may_be_openpgp =
        keyfile::holds_openpgp(keyfile::identify(file)) || keyfile::pgp::starts_a_certificate(file) ||
        contains(file, "-----BEGIN PGP PUBLIC KEY") || (name.selector.str() == "openpgp" && !is_ascii(file));
    if (const auto checked = may_be_openpgp ? openpgp::check_certificates(file, name.address) : Result<void>();
        !checked) {
        throw Stop{exit_misconfigured, fmt::format("the OpenPGP file of {} is not safe to import: {}",
                                                   name.address.str(), checked.error())};
    }
}

void fetch_and_show(client::Client& client, const client::Found<client::Designation>& discovered,
                    const RecordName& name, const LookupOptions& options) {
    std::optional<RemoteLog> log;
    std::optional<RemoteLog::Proven> proven;
    if (options.log) {
        proven = value_or_stop(
            log.emplace(client, name.address.domain(), discovered, *options.log).prove(name, options.letter_case));
        log->require_witnesses(proven->proof.checkpoint);
    }
    const client::Designation authority = value_or_stop(discovered);
    const Record record =
        proven ? proven->served.record : value_or_stop(client.fetch(authority.host, name, options.letter_case));
    if (keyfile::hazard_of(record.key) == Hazard::private_key) {
        throw Stop{
            exit_misconfigured,
            fmt::format("{} has published a private key for {}, so anyone may have it: its owner must replace it",
                        authority.host.str(), name.address.str())};
    }
    for (const std::string& method : options.required_methods) {
        if (!is_among(method, record.verification_methods)) {
            throw Stop{exit_misconfigured, fmt::format("there is a key, but it was not verified by {}", method)};
        }
    }
    if (options.output == Output::json) {
        console::write_json(record.to_json());
    } else if (options.output == Output::raw) {
        const std::string file = record.key.file();
        require_own_certificates(file, name);
        write_key(file);
    } else {
        show_record(record);
        client::print_field("Authority", authority.host.str());
        client::print_field("DNSSEC", describe(authority.dnssec));
        if (proven) {
            log->print_proof(proven->proof);
        }
    }
}

}  // namespace

int look_up(client::Client& client, const RecordName& name, const LookupOptions& options) {
    const auto discovered = client.discover(name.address.domain());
    try {
        fetch_and_show(client, discovered, name, options);
        return exit_done;
    } catch (const Stop& stop) {
        if (stop.status != exit_negative || !discovered || ::isatty(STDERR_FILENO) != 1) {
            throw;
        }
        console::complain("dka: {}", stop.message);
        point_to_other_keys(client, discovered->host, name, options.letter_case);
        return stop.status;
    }
}

}  // namespace dka::cli

#include <sys/stat.h>

#include "checks.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/features/openpgp/directory.hpp"
#include "dka/formats/protocol/locator.hpp"
#include "dka/programs/dkad/doctor/dns_records.hpp"
#include "dka/programs/dkad/state/state.hpp"
#include "dka/store/journal_status.hpp"

namespace dka::doctor {
namespace {

// Asks for an address that nobody has: a record would be personal data, and any 404 from dkad has been to the store.
void check_lookup(Checks& checks, const Config& config, client::Client& client) {
    const std::string address =
        fmt::format("doctor-{}@{}", hex_encode(crypto::random_bytes(8)), config.policy.domains.front().str());
    const std::string& host = config.hostname().str();
    const auto answer =
        client.get(config.hostname(), fmt::format("{}?email_address={}", lookup_path, percent_encode(address)));
    if (!answer) {
        const bool is_certificate = answer.error().kind == client::Problem::Kind::misconfigured;
        checks.fail("https", answer.error().message,
                    is_certificate
                        ? certificate_fix(
                              config, "serve a certificate for " + host + " from a public authority, with its chain")
                        : fmt::format("start dkad, and open port {} in the firewall", client.options().https_port));
    } else if (answer->status == 404 && contains(answer->body, "\"not_found\"")) {
        checks.pass("https", fmt::format("https://{}{} answers lookups", host, lookup_path));
    } else {
        checks.fail("https", fmt::format("a lookup got status {}, and not dkad's answer", answer->status),
                    "pass /.well-known/dka/ on to dkad if another server has the port, or else read dkad's log");
    }
}

void check_directory(Checks& checks, const Config& config, const Domain& domain, client::Client& client) {
    const DnsRecord record = directory_record(config, domain);
    const auto answer = client.get(value_or_throw(Domain::parse(record.name)),
                                   fmt::format("{}{}/submission-address", openpgp::directory_path, domain.str()));
    if (answer && answer->status == 200 && trim(answer->body).ends_with('@' + config.hostname().str())) {
        checks.pass("wkd", fmt::format("https://{} serves the directory of {}", record.name, domain.str()));
    } else if (!answer && answer.error().kind == client::Problem::Kind::misconfigured) {
        checks.fail(
            "wkd", answer.error().message,
            certificate_fix(config, fmt::format("add {} to the certificate, or give it one of its own in [[tls.more]]",
                                                record.name)));
    } else {
        checks.fail("wkd", answer ? record.name + " does not answer as this dkad would" : answer.error().message,
                    fmt::format("restart dkad if [openpgp] is new, and publish {}", record.zone_line()));
    }
}

void check_disk(Checks& checks, const Config& config) {
    // The check of permissions says so if the folder is missing.
    if (std::error_code unreadable; !std::filesystem::exists(config.state_dir, unreadable)) {
        return;
    }
    const store::DiskStatus disk = State(config).location().reserve().status();
    const std::string folder = config.state_dir.string();
    const auto megabytes = [](std::uint64_t bytes) { return bytes / 1'000'000; };
    const std::string fix = fmt::format("free space there, until it has {} MB", megabytes(disk.wanted) + 1);
    const std::string detail = fmt::format("{} has {} MB free", folder, megabytes(disk.free));
    if (disk.is_full) {
        checks.fail("disk", fmt::format("the disk of {} is full, so mail is deferred", folder), fix);
    } else if (disk.free < disk.wanted) {
        checks.warn("disk", detail + ", which an erasure, a backup or more keys could use up", fix);
    } else {
        checks.pass("disk", detail);
    }
}

void check_journal(Checks& checks, const Config& config) try {
    const State state(config);
    const auto store = state.open_store();
    store::sync_journal(*store);
    store::require_writable_journal(*store);
    if (store::shares_disk_with_journal(*store, state.location())) {
        checks.warn("journal", advice_on_shared_disk(config), fix_for_shared_disk);
    } else {
        checks.pass("journal",
                    config.history.journal.string() + " is up to date, and on another disk than the database");
    }
} catch (const store::JournalFailure& failure) {
    checks.fail("journal", failure.what(), "mend that; until then enrolments wait");
} catch (const Failure& failure) {
    // The check of the queue has said so.
    log::debug("the journal cannot be checked: {}", failure.what());
}

void check_permissions(Checks& checks, const Config& config) {
    constexpr std::string_view check = "permissions";
    const std::string folder = config.state_dir.string();
    struct stat top{};
    if (::stat(folder.c_str(), &top) != 0) {
        checks.fail(check, fmt::format("{}: {}", folder, system_error_text()), "run `dkad init`");
        return;
    }
    std::vector<Path> paths{config.state_dir};
    std::error_code unreadable;
    for (const Path& parent : {config.state_dir, State(config).secrets()}) {
        for (const auto& entry : std::filesystem::directory_iterator(parent, unreadable)) {
            paths.push_back(entry);
        }
    }
    const std::size_t in_state = paths.size();
    paths.insert(paths.end(), {config.tls.files.private_key, config.outbound.password_file, config.zone.tsig_key_file,
                               config.acme.eab_key_file});
    for (std::size_t index = 0; index < paths.size(); ++index) {
        const std::string path = paths[index].string();
        struct stat status{};
        if (::stat(path.c_str(), &status) != 0) {
            continue;
        }
        if (index < in_state && status.st_uid != top.st_uid) {
            checks.fail(check, path + " belongs to another user", fmt::format("chown -R --reference={0} {0}", folder));
            return;
        }
        // Outside state_dir, a group is the usual way to let the service in.
        if ((status.st_mode & (index < in_state ? S_IRWXG | S_IRWXO : S_IRWXO)) != 0) {
            checks.fail(check, path + " is open to other users",
                        index < in_state ? "chmod -R go= " + folder : "chmod o= " + path);
            return;
        }
    }
    checks.pass(check, "the state and the secrets are closed to other users");
}

}  // namespace

void examine(Checks& checks, const Config& config, const Options& options) {
    const Time now = SystemClock().now();
    for (const std::string& warning : config.warnings) {
        checks.warn("config", warning, "edit " + config.file.string());
    }
    client::Client client(
        {.dns_servers = config.dns_servers, .ca_file = options.ca_file, .https_port = options.https_port});
    std::optional<ActingAsOwner> acting(config.state_dir);
    const auto log = check_log(checks, config);
    const std::string log_key = config.transparency.enabled && log && log->head ? log->head->keys->published.str() : "";
    check_dns(checks, config, config.transparency.enabled && log_key.empty() ? std::nullopt : std::optional(log_key),
              client);
    check_certificates(checks, config, now);
    // --ca-file is the caller's own.
    acting.reset();
    check_lookup(checks, config, client);
    if (!log_key.empty() && !log->halt) {
        check_checkpoint(checks, config, *log->head, client, now);
    }
    for (const Domain& domain : config.policy.domains) {
        if (config.openpgp.enabled) {
            check_directory(checks, config, domain, client);
        }
    }
    check_greeting(checks, config, options, client.resolver());
    check_own_policy(checks, config, options, client.resolver());
    acting.emplace(config.state_dir);
    check_way_out(checks, config, client.resolver());
    check_queue(checks, config, now);
    check_keys(checks, config);
    check_zone(checks, config, now);
    check_disk(checks, config);
    check_journal(checks, config);
    check_permissions(checks, config);
    acting.reset();
    check_sandbox(checks, config);
}

}  // namespace dka::doctor

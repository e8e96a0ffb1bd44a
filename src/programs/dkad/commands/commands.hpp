#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dka/base/base/json.hpp"
#include "dka/formats/protocol/fingerprint.hpp"
#include "dka/formats/protocol/record.hpp"
#include "dka/programs/dkad/config/config.hpp"
#include "dka/programs/dkad/doctor/dns_records.hpp"
#include "dka/programs/dkad/doctor/doctor.hpp"
#include "dka/programs/dkad/state/state.hpp"
#include "dka/store/backup.hpp"
#include "scope.hpp"

// Each command returns its exit status, or throws: BadUsage for 2, and anything else for 1.
namespace dka::commands {

using namespace config;
using namespace state;

constexpr int exit_done = 0;
constexpr int exit_failed = 1;
constexpr int exit_bad_usage = 2;

struct BadUsage {
    Faults faults;
};

// For what the user typed.
template <class T>
T value_or_bad_usage(Result<T> result, std::string_view what) {
    if (!result) {
        throw BadUsage{{fmt::format("{} is not valid: {}", what, result.error())}};
    }
    return std::move(*result);
}

template <class T>
T value_or_bad_usage(Result<T, Faults> result) {
    if (!result) {
        throw BadUsage{std::move(result.error())};
    }
    return std::move(*result);
}

enum class Output { for_people, json };

struct InitOptions {
    std::string hostname;
    std::vector<std::string> domains;
    std::string state_dir;
    std::string trial_folder;
    // Unset: a person is asked.
    std::optional<bool> has_acme;
    bool has_log = false;
};
int init(const Path& config_file, InitOptions options);

int serve(Config config);
int check_config(const Path& config_file, Output output);
int print_dns_records(const Config& config, Output output);

int run_doctor(const Config& config, const doctor::Options& options, Output output);

int print_status(const Config& config, Output output);

// Says so, and returns the exit status.
int not_found(store::Store& store, const RecordName& name, LetterCase letter_case);
void point_to_other_spellings(store::Store& store, const RecordName& name, LetterCase letter_case);
void warn_of_hazard(const RecordName& name, Hazard hazard);
int show_key(const Config& config, const RecordName& name, Output output);
// Without an address, it shows everyone's.
int show_history(const Config& config, const std::optional<Address>& address, Time since, Output output);

struct RemovalOptions {
    // For a domain, the command asks first unless this is set.
    bool is_confirmed = false;
    bool sends_mail = true;
};
int remove_key(const Config& config, const RecordName& name, const RemovalOptions& options, Output output);
// Without a selector, it looks under all.
int remove_by_fingerprint(const Config& config, const Address& address, const std::optional<Selector>& selector,
                          const Fingerprint& fingerprint, const RemovalOptions& options, Output output);
int remove_selector(const Config& config, const Domain& domain, const Selector& selector, const RemovalOptions& options,
                    Output output);
// The daemon logs each removal too, and this is for whoever runs the command.
void audit_removal(const RecordName& name, std::int64_t version, store::Fingerprints fingerprints,
                   store::Details details = {});
// It is an erasure, and sends no letter.
int remove_all(const Config& config, const Scope& scope, const RemovalOptions& options, Output output);

struct ReinstateOptions {
    std::optional<Selector> selector;
    // Then the keys may go to an address whose holder has another id.
    bool is_confirmed = false;
    bool sends_mail = true;
};
int reinstate_keys(const Config& config, const std::vector<Address>& addresses, const ReinstateOptions& options,
                   Output output);

struct SyncOptions {
    std::vector<Path> files;
    // Without any, they are those in the files.
    std::vector<Domain> domains;
    std::vector<std::string> columns;
    bool is_dry_run = false;
    // Then it may remove any number of people.
    bool is_confirmed = false;
};
int sync_members(const Config& config, const SyncOptions& options, Output output);
int open_domains(const Config& config, const std::vector<Domain>& domains, Output output);
int block_members(const Config& config, const std::vector<Address>& addresses, Output output);
int unblock_members(const Config& config, const std::vector<Address>& addresses, Output output);
// Without domains, it is about all. With a time, it lists only the keys that expire within it.
int report_members(const Config& config, const std::vector<Domain>& domains, std::optional<Seconds> expiring,
                   Output output);

struct ImportOptions {
    std::string file;
    std::string format = "jsonl";
    std::optional<std::string> selector;
    bool keeps_verification = false;
    bool may_replace = false;
    bool is_dry_run = false;
    bool sends_mail = true;
};
int import_keys(const Config& config, const ImportOptions& options, Output output);
int export_keys(const Config& config, const Path& file, const Scope& scope, Output output);

int list_queue(const Config& config, Output output);
// Without an id, all of the queue.
int retry_queued(const Config& config, const std::optional<std::string>& id, Output output);
int drop_queued(const Config& config, const std::optional<std::string>& id, Output output);

int print_zone(const Config& config, bool is_generic, Output output);
int sync_zone(const Config& config, Output output);
int probe_tkey(const Config& config, Output output);

int backup(const Config& config, const Path& file, Output output);
// It is for work that stands even if the journal cannot be written.
void sync_journal_or_warn(store::Store& store, std::string_view consequence);

struct RestoreOptions {
    std::string file;
    std::optional<std::string> journal;
    bool accepts_loss = false;
    bool sends_mail = true;
};
int restore(const Config& config, const RestoreOptions& options, Output output);
int verify(const Config& config, Output output);
// What those three and an export print. `done` is a verb: "saved".
int report_records(std::string_view done, const store::Verification& found, Output output, JsonObject more = {});

// Both ask before they end a key log, unless that is confirmed.
int rotate_seal(const Config& config, bool has_leaked, bool is_confirmed, Output output);
int replace_log(const Config& config, bool is_confirmed, Output output);

// Unless there is one already, or this node has known one.
void create_log(const Config& config);
// Throws for a no.
void ask_to_end_log(std::string_view cause);

struct NewLog {
    std::string key;
    std::uint64_t entries = 0;
    std::vector<doctor::DnsRecord> locators;

    std::string to_json() const;
    void print(const Config& config) const;
};
// Writes its checkpoint file and its audit line.
NewLog take_up_new_log(store::Store& store, const Config& config);

}  // namespace dka::commands

#include "cause.hpp"
#include "commands.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/base/terminal/progress.hpp"
#include "dka/features/acme/shared_state.hpp"
#include "dka/features/openpgp/submission_key.hpp"
#include "dka/programs/dkad/state/state.hpp"
#include "dka/store/journal_status.hpp"

namespace dka::commands {
namespace {

std::vector<std::string> retire_secrets(store::Transaction& transaction, const Config& config) {
    store::Notes& notes = transaction.notes;
    std::vector<std::string> done;
    // A token's seal cannot be checked without the token, and a forger would have made one that lasts.
    if (const auto count = transaction.tokens.erase_outlasting(SystemClock().now() + config.policy.token_lifetime)) {
        done.push_back(fmt::format("Tokens that would outlast token_lifetime are dropped: {}", count));
    }
    if (openpgp::SubmissionKey::discard(notes, config.hostname())) {
        done.emplace_back("The OpenPGP key of key-submission@ is discarded; dkad makes another when it starts.");
    }
    if (acme::SharedState::mark_leaked(notes, config.host_names())) {
        done.emplace_back("When dkad starts, it closes its ACME account, and replaces and revokes each certificate.");
    }
    return done;
}

}  // namespace

int rotate_seal(const Config& config, bool has_leaked, bool is_confirmed, Output output) {
    const ActingAsOwner acting(config.state_dir);
    const State state(config);
    const bool has_log = !store::inspect_log(*state.open_store()).is_absent();
    if (has_log && !is_confirmed) {
        // So that nobody is asked in vain.
        state.lock(State::Use::sole);
        ask_to_end_log("The keys of the key log come from the seal key, so this ends that log.");
    }
    std::vector<std::string> notes;
    const auto retire = [&](store::Transaction& transaction) {
        if (has_leaked) {
            notes = retire_secrets(transaction, config);
        }
    };
    const store::Rotation moved =
        state.rotate_seal(retire, console::Progress().bar("Logging the keys"), cause_of_command("rotate-seal"));
    log::event(log::Level::info, "audit", {{"action", "rotated-seal"}, {"records", std::to_string(moved.records)}});
    try {
        store::sync_journal(*state.open_store());
    } catch (const Failure& failure) {
        notes.push_back(fmt::format("The journal stays under the old key until this is mended: {}", failure.what()));
    }
    std::optional<NewLog> new_log;
    try {
        new_log = has_log ? std::optional(take_up_new_log(*state.open_store(), config)) : std::nullopt;
    } catch (const Failure& failure) {
        notes.push_back(
            fmt::format("A new key log has begun, and `dkad dns-records` has its key, but: {}", failure.what()));
    }
    try {
        state.open_store()->scrub();
    } catch (const Failure& failure) {
        notes.push_back(fmt::format("The store's file may keep scraps under the old key: {}", failure.what()));
    }
    if (moved.forged > 0) {
        notes.push_back(
            fmt::format("Records that failed their seal, and still do: {}; run `dkad verify`.", moved.forged));
    }
    if (config.store_url) {
        notes.emplace_back("PostgreSQL keeps the old rows until it vacuums them, and in its log.");
        notes.push_back(
            fmt::format("Copy {} to every other node before you start it.", state.seal_key_file().string()));
    }
    notes.emplace_back(has_leaked ? "A backup also holds the DKIM key and any TLS key in state_dir: replace those too."
                                  : "If a backup has leaked, so have the other keys in it: see --leaked.");
    notes.emplace_back(
        "Take a new backup now. The journal continues no older one, which would bring back the old key.");
    if (output == Output::json) {
        JsonObject report;
        report.number("records", moved.records)
            .number("deletions", moved.deletions)
            .number("tokens", moved.tokens)
            .number("mails", moved.mails)
            .number("faults", moved.forged)
            .texts("notes", notes);
        console::write_json((new_log ? report.raw("log", new_log->to_json()) : report).str());
        return exit_done;
    }
    console::say("Sealed under a new key: records {}, deletions {}, tokens {}, queued mails {}", moved.records,
                 moved.deletions, moved.tokens, moved.mails);
    for (const std::string& note : notes) {
        console::say("{}", note);
    }
    if (new_log) {
        new_log->print(config);
    }
    return exit_done;
}

}  // namespace dka::commands

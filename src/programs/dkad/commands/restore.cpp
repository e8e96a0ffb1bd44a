#include <unistd.h>

#include "cause.hpp"
#include "commands.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/base/terminal/progress.hpp"
#include "dka/programs/dkad/state/saved_files.hpp"
#include "dka/store/restoration.hpp"
#include "restore_notices.hpp"

namespace dka::commands {
namespace {

struct Restored {
    store::Verification found;
    std::optional<store::Replayed> replayed;
    std::size_t letters = 0;
    std::optional<Path> old_checkpoint;
};

// It says that a restore is under way. One that is refused before it has changed anything takes that back.
class RestoreMark {
public:
    explicit RestoreMark(Path file) : file_(std::move(file)), must_stay_(is_present(file_)) {
        if (!must_stay_) {
            create_file(file_, "", Access::owner_only);
        }
    }
    RestoreMark(const RestoreMark&) = delete;
    ~RestoreMark() {
        if (!must_stay_) {
            ::unlink(file_.c_str());
        }
    }

    void notice_change() { must_stay_ = true; }
    void notice_end() { must_stay_ = false; }

private:
    Path file_;
    bool must_stay_;
};

InputFile open_backup(const Config& config, const RestoreOptions& options) {
    if (!options.journal && !options.accepts_loss) {
        throw BadUsage{{"a backup does not know which keys were revoked after it was made; give one of these:",
                        fmt::format("  --journal DIR  replays every later change, from {} or a copy of it",
                                    config.history.journal.string()),
                        "  --accept-loss  restores the backup as it is, with any key that was revoked since"}};
    }
    if (options.file == "-" && ::isatty(STDIN_FILENO) == 1) {
        throw BadUsage{{"standard input is a terminal; give it a backup, or name the file"}};
    }
    return options.file == "-" ? InputFile::standard_input() : value_or_throw(InputFile::open(options.file));
}

Restored fill_state(const Config& config, const RestoreOptions& options, InputFile& source, requests::Reader& reader) {
    const State state(config);
    std::optional<ActingAsOwner> acting(config.state_dir);
    if (!store::is_unused(state.location())) {
        throw Failure(
            "the store has held records, and restore needs an empty one; stop dkad and {}",
            config.store_url ? "give it a new database" : fmt::format("move {} aside", config.state_dir.string()));
    }
    const Descriptor in_use = state.lock(State::Use::sole);
    const Descriptor journal_in_use = state.lock_journal(State::Use::sole);
    RestoreMark mark(state.restore_mark());
    const store::Backup backup(source, config.state_dir);
    const auto seal_key = backup.files().find("secrets/seal.key");
    store::Restoration restoration(
        backup, value_or_throw(parse_seal_key(seal_key != backup.files().end() ? seal_key->second : "")),
        cause_of_command("restore"));
    Restored restored;
    if (options.journal) {
        // The journal's copy may lie where only the caller can read.
        acting.reset();
        restored.replayed = restoration.replay(*options.journal, console::Progress().bar("Replaying"));
        acting.emplace(config.state_dir);
    } else {
        restoration.accept_loss([&](store::Transaction& transaction) {
            restored.letters = options.sends_mail ? tell_owners_of_loss(transaction, config.policy, reader) : 0;
        });
    }
    restored.found = restoration.verify();
    restored.old_checkpoint = restoration.put_in_place(state.location(), [&] {
        mark.notice_change();
        remove_stray_copies(config.state_dir);
        put_back(backup.files(), config.state_dir);
    });
    mark.notice_end();
    return restored;
}

void report_on_log(store::Store& store, const std::optional<Path>& old_checkpoint) {
    const store::LogStatus log = store::inspect_log(store);
    if (log.halt) {
        console::complain("warning: {}", *log.halt);
        console::complain(
            "The newest has the largest number on its second line, and every node needs it. Until then "
            "lookups are served, but no key can change.");
    }
    if (old_checkpoint) {
        console::complain("{}The checkpoint that this node had is now {}",
                          log.is_absent() ? "The backup has no key log. " : "", old_checkpoint->string());
    }
}

int report_restore(const Restored& restored, Output output) {
    const auto& replayed = restored.replayed;
    if (!replayed) {
        console::complain("warning: any key that was replaced or removed after the backup is served again.");
        console::complain("Members and blocks are as they were then too: sync your list, and repeat any later block.");
        console::complain(
            "To withdraw every key under one selector, such as ssh, so that all must enrol again: "
            "dkad keys remove --domain DOMAIN --selector ssh");
    }
    if (output == Output::json) {
        JsonObject more;
        if (replayed) {
            more.number("replayed", static_cast<std::int64_t>(replayed->changes))
                .text("last_change", format_iso8601(replayed->last_change));
        } else {
            more.number("letters", static_cast<std::int64_t>(restored.letters));
        }
        return report_records("restored", restored.found, output, more);
    }
    if (replayed) {
        console::say("Changes replayed: {}; the journal's last is of {}", replayed->changes,
                     format_iso8601(replayed->last_change));
    } else {
        console::say("All tokens are dropped. Letters to owners, which go out when dkad starts: {}", restored.letters);
    }
    return report_records("restored", restored.found, output);
}

}  // namespace

int restore(const Config& config, const RestoreOptions& options, Output output) {
    InputFile source = open_backup(config, options);
    requests::Reader reader(config.if_unconfined);
    const State state(config);
    state.create_folder();
    Restored restored;
    try {
        restored = fill_state(config, options, source, reader);
    } catch (const Failure& failure) {
        throw Failure("cannot restore {}: {}", source.name(), failure.what());
    }
    log::event(log::Level::info, "audit",
               {{"action", "restored"}, {"records", std::to_string(restored.found.records)}, {"file", source.name()}});
    const ActingAsOwner acting(config.state_dir);
    const auto store = state.open_store();
    sync_journal_or_warn(*store, "Enrolments wait until that is mended.");
    report_on_log(*store, restored.old_checkpoint);
    return report_restore(restored, output);
}

}  // namespace dka::commands

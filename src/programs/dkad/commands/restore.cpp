#include "commands.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/programs/dkad/state/staging.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::commands {
namespace {

// Forged rows come along as they are, and stay unserved: refusing them would make the whole backup useless.
store::Verification check_backup(const store::Backup& backup, const Path& copy) {
    store::Store as_store({copy}, value_or_throw(parse_seal_key(backup.files()["secrets/seal.key"])));
    if (const auto damage = as_store.check_integrity(); !damage.empty()) {
        throw Failure("it is damaged: {}", damage.front());
    }
    as_store.write([](store::Transaction& transaction) { transaction.log_writer.forget_forerunners(); });
    return store::verify(as_store);
}

void report_on_log(const State& state, const std::optional<Path>& old_checkpoint) {
    const auto halt = store::inspect_log(*state.open_store()).halt;
    if (halt) {
        console::complain("warning: {}", *halt);
        console::complain(
            "The newest has the largest number on its second line, and every node needs it. Until then "
            "lookups are served, but no key can change.");
    }
    if (old_checkpoint) {
        console::complain("{}The checkpoint that this node had is now {}", halt ? "" : "The backup has no key log. ",
                          old_checkpoint->string());
    }
}

}  // namespace

int restore(const Config& config, const Path& file, Output output) {
    InputFile source = value_or_throw(InputFile::open(file));
    const State state(config);
    state.create_folder();
    const ActingAsOwner acting(config.state_dir);
    if (!store::is_unused(state.location())) {
        throw Failure("the store has held records, and restore needs an empty one; stop dkad and move {} aside",
                      config.state_dir.string());
    }
    Descriptor in_use = state.lock(State::Use::sole);
    const Staging staging(config.state_dir);
    NewFile copy(staging.file(), Access::owner_only);
    copy.write_rest_of(source);
    copy.commit();

    std::optional<store::Backup> backup;
    store::Verification found;
    try {
        found = check_backup(backup.emplace(staging.file()), staging.file());
    } catch (const Failure& failure) {
        throw Failure("cannot restore {}: {}", file.string(),
                      replace_all(failure.what(), staging.file().string() + ": ", ""));
    }
    std::optional<Path> old_checkpoint;
    backup->restore_into(state.location(), [&] {
        old_checkpoint = store::set_checkpoint_aside(state.location());
        put_back(backup->files(), config.state_dir);
    });
    log::event(log::Level::info, "audit",
               {{"action", "restored"}, {"records", std::to_string(found.records)}, {"file", file.string()}});
    in_use = Descriptor();
    report_on_log(state, old_checkpoint);
    return report_records("restored", found, output);
}

}  // namespace dka::commands

#include "dka/store/backup.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include "commands.hpp"
#include "dka/base/console.hpp"
#include "dka/base/json.hpp"
#include "dka/base/text.hpp"
#include "state.hpp"

namespace dka::dkad {
namespace {

namespace fs = std::filesystem;

constexpr std::array<std::string_view, 2> saved_folders{"secrets", "tls"};
constexpr std::size_t largest_saved_file = 1024 * 1024;

// A place in state_dir for the database that is on its way in or out: the caller's own folder may be closed to the
// service's user. Whatever a killed command left there goes with the next one.
class Staging {
public:
    explicit Staging(const Path& state_dir) : folder_(state_dir / "staging") {
        create_private_directory(folder_);
        lock_ = Descriptor(::open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
        if (!lock_ || ::flock(lock_.get(), LOCK_EX | LOCK_NB) != 0) {
            throw Failure("another backup or restore is using {}", folder_.string());
        }
        for (const auto& entry : fs::directory_iterator(folder_)) {
            fs::remove(entry);
        }
    }
    Staging(const Staging&) = delete;
    ~Staging() {
        std::error_code left_for_next_time;
        fs::remove_all(folder_, left_for_next_time);
    }

    Path file() const { return folder_ / "backup.sqlite"; }

private:
    Path folder_;
    Descriptor lock_;
};

store::BackupFiles files_to_save(const Path& state_dir) {
    store::BackupFiles files;
    for (const std::string_view folder : saved_folders) {
        if (!is_present(state_dir / folder)) {
            continue;
        }
        for (const auto& entry : fs::directory_iterator(state_dir / folder)) {
            if (entry.is_regular_file()) {
                files[folder / entry.path().filename()] = value_or_throw(read_file(entry, largest_saved_file));
            }
        }
    }
    return files;
}

// Those that `init` made are moved aside, not lost. A certificate that is already here is likely the newer one.
void put_back(const store::BackupFiles& files, const Path& state_dir) {
    if (is_present(state_dir / "secrets")) {
        const auto now = std::chrono::system_clock::now().time_since_epoch();
        fs::rename(state_dir / "secrets", state_dir / fmt::format("secrets-before-restore-{}", now.count()));
    }
    const bool has_certificate = is_present(state_dir / "tls");
    for (const auto& [name, content] : files) {
        const Path path(name);
        if (is_among(path.parent_path().string(), saved_folders) && !(has_certificate && path.parent_path() == "tls")) {
            create_private_directory(state_dir / path.parent_path());
            create_file(state_dir / path, content, Access::owner_only);
        }
    }
}

// Forged rows come along as they are, and stay unserved: refusing them would make the whole backup useless.
store::Verification check_backup(const store::Backup& backup, const Path& copy) {
    store::Store as_store({copy}, value_or_throw(parse_seal_key(backup.files()["secrets/seal.key"])));
    if (const auto damage = as_store.check_integrity(); !damage.empty()) {
        throw Failure("it is damaged: {}", damage.front());
    }
    return store::verify(as_store);
}

int report(std::string_view done, const store::Verification& found, Output output) {
    if (output == Output::json) {
        console::write_json(JsonObject()
                                .boolean("ok", found.faults.empty())
                                .number("records", found.records)
                                .texts("faults", found.faults)
                                .str());
    } else {
        for (const std::string& fault : found.faults) {
            console::say("{}", fault);
        }
        console::say("Records {}: {}{}", done, found.records,
                     found.faults.empty() ? "" : fmt::format("; faults: {}", found.faults.size()));
    }
    return found.faults.empty() ? exit_done : exit_failed;
}

}  // namespace

int backup(const Config& config, const Path& file, Output output) {
    if (is_present(file)) {
        throw Failure("{} exists, and a backup never replaces a file", file.string());
    }
    NewFile destination(file, Access::owner_only);
    std::size_t records = 0;
    {
        const ActingAsOwner acting(config.state_dir);
        const auto store = State(config).open_store();
        const Staging staging(config.state_dir);
        records = store::write_backup(*store, files_to_save(config.state_dir), staging.file());
        InputFile staged = value_or_throw(InputFile::open(staging.file()));
        destination.write_rest_of(staged);
    }
    destination.commit();
    return report("saved", {.records = records}, output);
}

int restore(const Config& config, const Path& file, Output output) {
    InputFile source = value_or_throw(InputFile::open(file));
    const State state(config);
    state.create_folder();
    const ActingAsOwner acting(config.state_dir);
    if (!store::is_unused(state.location())) {
        throw Failure("the store has held records, and restore needs an empty one; stop dkad and move {} aside",
                      config.state_dir.string());
    }
    const Descriptor in_use = state.lock(State::Use::sole);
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
    put_back(backup->files(), config.state_dir);
    backup->restore_into(state.location());
    log::event(log::Level::info, "audit",
               {{"action", "restored"}, {"records", std::to_string(found.records)}, {"file", file.string()}});
    return report("restored", found, output);
}

int verify(const Config& config, Output output) {
    const ActingAsOwner acting(config.state_dir);
    return report("verified", store::verify(*State(config).open_store()), output);
}

}  // namespace dka::dkad

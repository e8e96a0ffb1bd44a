#include "commands.hpp"
#include "dka/programs/dkad/state/staging.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::commands {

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
    return report_records("saved", {.records = records}, output);
}

}  // namespace dka::commands

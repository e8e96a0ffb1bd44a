#include <unistd.h>

#include "commands.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/programs/dkad/state/saved_files.hpp"
#include "dka/store/journal_status.hpp"
#include "output_file.hpp"

namespace dka::commands {

void sync_journal_or_warn(store::Store& store, std::string_view consequence) try {
    store::sync_journal(store);
} catch (const store::JournalFailure& failure) {
    console::complain("warning: {}. {}", failure.what(), consequence);
}

int backup(const Config& config, const Path& file, Output output) {
    if (file == "-" && ::isatty(STDOUT_FILENO) == 1) {
        throw BadUsage{{"a backup holds the secrets, and is not for a terminal; give it a file or a pipe"}};
    }
    OutputFile destination(file, "a backup");
    std::size_t records = 0;
    {
        const ActingAsOwner acting(config.state_dir);
        const auto store = State(config).open_store();
        records = store::write_backup(*store, files_to_save(config.state_dir), config.state_dir,
                                      std::bind_front(&OutputFile::write, &destination));
        sync_journal_or_warn(*store, "Until that is mended, this backup can be restored only with --accept-loss.");
    }
    destination.commit();
    return destination.is_standard_output() ? exit_done : report_records("saved", {.records = records}, output);
}

}  // namespace dka::commands

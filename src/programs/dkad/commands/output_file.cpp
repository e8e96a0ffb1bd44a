#include "output_file.hpp"

#include <array>
#include <csignal>

#include <fcntl.h>
#include <unistd.h>

#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/formats/protocol/record.hpp"

namespace dka::commands {
namespace {

// Someone's own file may well have a name such as plan.draft-20260331, and even be a list of keys to import.
bool is_backup_or_export(std::string_view start) {
    const std::string_view line = start.substr(0, start.find('\n'));
    return start.starts_with("SQLite format 3") ? contains(start, "CREATE TABLE backup_files")
                                                : Record::parse_own(line).map(&Record::to_json) == line;
}

Descriptor remove_when_closed(const Path& draft) {
    std::array<int, 2> ends{};
    const bool has_pipe = ::pipe2(ends.data(), O_CLOEXEC) == 0;
    const Descriptor waiting(has_pipe ? ends[0] : -1);
    Descriptor lifeline(has_pipe ? ends[1] : -1);
    const pid_t child = has_pipe ? ::fork() : -1;
    if (child < 0) {
        throw Failure("cannot start the process that would remove {}: {}", draft.string(), system_error_text());
    }
    if (child == 0) {
        // systemd stops every process of a unit with this.
        std::signal(SIGTERM, SIG_IGN);
        ::dup2(waiting.get(), STDIN_FILENO);
        ::closefrom(STDIN_FILENO + 1);
        char none = 0;
        ::_exit(::read(STDIN_FILENO, &none, 1) == 0 && ::unlink(draft.c_str()) == 0 ? 0 : 1);
    }
    // What stops the command from its terminal must not stop that process too.
    ::setpgid(child, child);
    return lifeline;
}

}  // namespace

OutputFile::OutputFile(const Path& path, std::string_view what) {
    if (path == "-") {
        return;
    }
    if (is_present(path)) {
        throw Failure("{} exists, and {} never replaces a file", path.string(), what);
    }
    // A power cut may have left some, and so did version 0.2.
    const Path folder = std::filesystem::absolute(path).parent_path();
    if (const std::size_t count = remove_abandoned_drafts(folder, is_backup_or_export); count > 0) {
        console::complain("Removed from {}: drafts that an interrupted backup or export had left: {}", folder.string(),
                          count);
    }
    if (const Path& draft = file_.emplace(path, Access::owner_only).draft(); !draft.empty()) {
        lifeline_ = remove_when_closed(draft);
    }
}

void OutputFile::write(std::string_view bytes) {
    file_ ? file_->write(bytes) : console::write_bytes(bytes);
}

void OutputFile::commit() {
    file_ ? file_->commit() : console::flush();
}

}  // namespace dka::commands

#pragma once

#include <optional>

#include "dka/base/base/files.hpp"

namespace dka::commands {

// Where a backup or an export goes: a new file that only the caller can read, or standard output for "-". However the
// command ends, it leaves the whole file or nothing. It must be made before any thread starts.
class OutputFile {
public:
    // `what` is such as "a backup".
    OutputFile(const Path& path, std::string_view what);

    bool is_standard_output() const { return !file_; }
    void write(std::string_view bytes);
    void commit();

private:
    // When this closes, as it does even if the command is killed, another process removes any draft.
    Descriptor lifeline_;
    std::optional<NewFile> file_;
};

}  // namespace dka::commands

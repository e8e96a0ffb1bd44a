#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/files.hpp"

namespace dka::cli {

// A file and not a pipe, so that a program that never reads cannot hold us up.
Descriptor memory_file(std::string_view content);

struct Child {
    std::vector<std::string> words;
    std::string_view input;
    Seconds timeout;
    // Without one, it writes where we do.
    const Descriptor* output = nullptr;
    bool inherits_environment = true;
};

// Gives the exit status, or nothing if it was killed or ran out of time. It fails if the program cannot be started.
Result<std::optional<int>> run_child(Child child);

}  // namespace dka::cli

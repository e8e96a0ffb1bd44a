#include "dka/base/terminal/progress.hpp"

#include <algorithm>

#include <fmt/format.h>
#include <unistd.h>

namespace dka::console {

Progress::Progress() : is_terminal_(::isatty(STDERR_FILENO) == 1) {}

Progress::~Progress() {
    std::fputs(shown_.empty() ? "" : "\r\x1B[K", stderr);
}

void Progress::show(std::string_view line) {
    if (is_terminal_ && line != shown_) {
        shown_ = line;
        fmt::print(stderr, "\r{}\x1B[K", line);
    }
}

std::function<void(std::uint64_t, std::uint64_t)> Progress::bar(std::string task) {
    return [this, task = std::move(task)](std::uint64_t done, std::uint64_t total) {
        constexpr int width = 25;
        if (is_terminal_ && total > 0) {
            const double share = std::min(static_cast<double>(done) / static_cast<double>(total), 1.0);
            show(fmt::format("{} [{:<{}}] {}%", task, std::string(static_cast<std::size_t>(share * width), '#'), width,
                             static_cast<int>(share * 100)));
        }
    };
}

}  // namespace dka::console

#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace dka::console {

// A line on standard error that rewrites itself, and goes when the work ends. It shows only on a terminal.
class Progress {
public:
    Progress();
    Progress(const Progress&) = delete;
    ~Progress();

    void show(std::string_view line);
    // Shows a bar. It is cheap enough to call for every item.
    std::function<void(std::uint64_t done, std::uint64_t total)> bar(std::string task);

private:
    bool is_terminal_;
    std::string shown_;
};

}  // namespace dka::console

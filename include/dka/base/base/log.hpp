#pragma once

#include <string_view>
#include <vector>

#include <fmt/format.h>

// The log, on standard error. Every message is escaped here, so outside text can neither start a line nor drive a
// terminal.
namespace dka::log {

enum class Level { debug, info, warning, error };
enum class Format { text, json };

void configure(Level threshold, Format format);
void write(Level level, std::string_view message);

template <class... Args>
void debug(fmt::format_string<Args...> format, Args&&... args) {
    write(Level::debug, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void info(fmt::format_string<Args...> format, Args&&... args) {
    write(Level::info, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void warning(fmt::format_string<Args...> format, Args&&... args) {
    write(Level::warning, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void error(fmt::format_string<Args...> format, Args&&... args) {
    write(Level::error, fmt::format(format, std::forward<Args>(args)...));
}

struct Field {
    std::string_view name;
    std::string_view value;
};

// A line for programs as well as people: `name a=1 b="two words"`, or members of the JSON object. Empty fields are
// left out.
void event(Level level, std::string_view name, const std::vector<Field>& fields);

// Lets a message through once in ten seconds, for failures that every request of a flood would repeat.
class Throttle {
public:
    bool allows();

private:
    long next_second_ = 0;
};

}  // namespace dka::log

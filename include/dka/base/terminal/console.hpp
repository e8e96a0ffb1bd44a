#pragma once

#include <optional>
#include <string>
#include <string_view>

#include <fmt/format.h>

#include "dka/base/base/clock.hpp"

// What commands print. Each call writes one line, escaped, so that outside text cannot drive the terminal.
namespace dka::console {

void write_line(std::FILE* stream, std::string_view line);

template <class... Args>
void say(fmt::format_string<Args...> format, Args&&... args) {
    write_line(stdout, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void complain(fmt::format_string<Args...> format, Args&&... args) {
    write_line(stderr, fmt::format(format, std::forward<Args>(args)...));
}

// To standard output as they are.
void write_bytes(std::string_view bytes);

// One line of valid JSON, with the controls that JSON allows in strings escaped as well.
void write_json(std::string_view json);
// It writes a part of such a line, for one that is too long to hold.
void write_json_part(std::string_view json);

// Whether all three standard streams are a terminal.
bool is_interactive();

// These two give nothing at the end of the input, or once time is up.
std::optional<std::string> read_line(int input, Seconds timeout);
// On standard error, and from standard input.
std::optional<std::string> ask(std::string_view question, Seconds timeout);
// An empty line is `usual`, and anything else but a yes is a no. Nothing if no line comes.
std::optional<bool> ask_yes_or_no(std::string_view question, bool usual);
// Anything but a yes is a no.
bool confirm(std::string_view question);

// Throws if any output was lost, as on a full disk.
void flush();

}  // namespace dka::console

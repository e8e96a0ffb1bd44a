#include "dka/base/terminal/console.hpp"

#include <poll.h>
#include <unistd.h>

#include "dka/base/base/files.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka::console {

void write_line(std::FILE* stream, std::string_view line) {
    // Keeps the two streams in order when they go to one file.
    std::fflush(stream == stderr ? stdout : stderr);
    std::fputs((printable(line) + '\n').c_str(), stream);
}

void write_bytes(std::string_view bytes) {
    std::fwrite(bytes.data(), 1, bytes.size(), stdout);
}

void write_json(std::string_view json) {
    write_json_part(json);
    write_bytes("\n");
}

void write_json_part(std::string_view json) {
    std::string line;
    while (!json.empty()) {
        const char32_t character = take_character(json).value_or(U'\uFFFD');
        if (is_control(character)) {
            line += fmt::format("\\u{:04x}", static_cast<std::uint32_t>(character));
        } else {
            append_utf8(line, character);
        }
    }
    write_bytes(line);
}

bool is_interactive() {
    return ::isatty(STDIN_FILENO) == 1 && ::isatty(STDOUT_FILENO) == 1 && ::isatty(STDERR_FILENO) == 1;
}

// Byte by byte, so that nothing beyond the line is taken from the input.
std::optional<std::string> read_line(int input, Seconds timeout) {
    constexpr std::size_t longest_answer = 4096;
    const auto deadline = Steady::now() + timeout;
    std::string line;
    for (char c = 0; line.size() < longest_answer; line += c) {
        pollfd readable{input, POLLIN, 0};
        const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Steady::now()).count();
        if (::poll(&readable, 1, static_cast<int>(std::clamp<long>(left, 0, INT32_MAX))) != 1) {
            return std::nullopt;
        }
        if (::read(input, &c, 1) != 1) {
            return line.empty() ? std::nullopt : std::optional(line);
        }
        // Ctrl-C arrives as a byte while a password is read, so that echo can be turned back on.
        if (c == '\n' || c == '\x03') {
            return c == '\n' ? std::optional(line) : std::nullopt;
        }
    }
    return std::nullopt;
}

std::optional<std::string> ask(std::string_view question, Seconds timeout) {
    std::fflush(stdout);
    fmt::print(stderr, "{} ", printable(question));
    auto answer = read_line(STDIN_FILENO, timeout);
    if (!answer) {
        std::fputs("\n", stderr);
    }
    return answer;
}

std::optional<bool> ask_yes_or_no(std::string_view question, bool usual) {
    const auto line = ask(fmt::format("{} [{}]", question, usual ? "Y/n" : "y/N"), Seconds(300));
    if (!line) {
        return std::nullopt;
    }
    const std::string answer = to_lower(trim(*line));
    return answer.empty() ? usual : answer == "y" || answer == "yes";
}

bool confirm(std::string_view question) {
    return ask_yes_or_no(question, false).value_or(false);
}

void flush() {
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
        throw Failure("cannot write the output: {}", system_error_text());
    }
}

}  // namespace dka::console

#include "prompt.hpp"

#include <fcntl.h>
#include <poll.h>
#include <termios.h>
#include <unistd.h>

#include "commands.hpp"
#include "dka/base/unicode.hpp"

namespace dka::cli {
namespace {

constexpr std::size_t longest_answer = 4096;

// Byte by byte, so that nothing beyond the line is taken from the input.
std::optional<std::string> read_line(int input, Seconds patience) {
    const auto deadline = Steady::now() + patience;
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

}  // namespace

std::string ask(std::string_view question, Seconds patience) {
    fmt::print(stderr, "{} ", printable(question));
    const auto answer = read_line(STDIN_FILENO, patience);
    if (!answer) {
        std::fputs("\n", stderr);
        throw Stop{exit_temporary, "no token was typed; when you have it, run this again with --token"};
    }
    return *answer;
}

std::string password_for(std::string_view user, const std::string& file) {
    if (!file.empty()) {
        return value_or_bad_usage(read_password_file(file));
    }
    if (const char* password = secure_getenv("DKA_PASSWORD")) {
        return password;
    }
    const Descriptor terminal(::open("/dev/tty", O_RDWR | O_CLOEXEC));
    termios usual{};
    if (!terminal || ::tcgetattr(terminal.get(), &usual) != 0) {
        throw Stop{exit_bad_usage,
                   "there is no terminal to ask for the password; give --password-file or DKA_PASSWORD"};
    }
    termios hidden = usual;
    hidden.c_lflag = (usual.c_lflag & ~(ECHO | ISIG)) | ECHONL;
    hidden.c_cc[VEOL] = '\x03';
    ::tcsetattr(terminal.get(), TCSAFLUSH, &hidden);
    fmt::print(stderr, "Password for {}: ", printable(user));
    const auto password = read_line(terminal.get(), Seconds(300));
    ::tcsetattr(terminal.get(), TCSANOW, &usual);
    if (!password) {
        throw Stop{exit_bad_usage, "no password was typed"};
    }
    return *password;
}

}  // namespace dka::cli

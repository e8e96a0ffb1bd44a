#include "prompt.hpp"

#include <fcntl.h>
#include <termios.h>
#include <unistd.h>

#include "commands.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/base/terminal/console.hpp"

namespace dka::cli {

std::string ask(std::string_view question, Seconds timeout) {
    const auto answer = console::ask(question, timeout);
    if (!answer) {
        throw Stop{exit_temporary, "no token was typed; when you have it, run this again with --token"};
    }
    return *answer;
}

void print_quoted(std::string_view text) {
    while (!text.empty()) {
        console::complain("  | {}", take_line(text));
    }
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
    const auto password = console::read_line(terminal.get(), Seconds(300));
    ::tcsetattr(terminal.get(), TCSANOW, &usual);
    if (!password) {
        throw Stop{exit_bad_usage, "no password was typed"};
    }
    return *password;
}

}  // namespace dka::cli

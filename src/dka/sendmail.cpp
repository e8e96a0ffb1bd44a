#include "sendmail.hpp"

#include <csignal>
#include <thread>

#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <sysexits.h>
#include <unistd.h>

#include "dka/base/clock.hpp"
#include "dka/base/text.hpp"

namespace dka::cli {

transport::Delivery run_sendmail(const std::string& program, const transport::Message& message) {
    // A file and not a pipe, so that a program that never reads cannot hold us up.
    const std::string text = replace_all(message.text, "\r\n", "\n");
    const Descriptor input(::memfd_create("mail", MFD_CLOEXEC));
    if (!input || ::pwrite(input.get(), text.data(), text.size(), 0) != std::ssize(text)) {
        throw Failure("cannot hold the mail: {}", system_error_text());
    }
    std::array<std::string, 6> words{program, "-i", "-f", message.sender, "--", message.recipient.str()};
    std::array<char*, words.size() + 1> arguments{};
    std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input.get(), STDIN_FILENO);
    pid_t child = 0;
    errno = ::posix_spawnp(&child, program.c_str(), &actions, nullptr, arguments.data(), environ);
    const std::string reason = errno != 0 ? system_error_text() : "";
    posix_spawn_file_actions_destroy(&actions);
    if (!reason.empty()) {
        return transport::Refused{fmt::format("cannot run {}: {}; name your mail server with --smtp", program, reason)};
    }

    int status = 0;
    for (const auto deadline = Steady::now() + Seconds(300); ::waitpid(child, &status, WNOHANG) == 0;) {
        if (Steady::now() > deadline) {
            ::kill(child, SIGKILL);
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    if (!WIFEXITED(status) || WEXITSTATUS(status) == EX_TEMPFAIL) {
        return transport::RetryLater{program + " did not finish, or asks to try later"};
    }
    if (WEXITSTATUS(status) != 0) {
        return transport::Refused{fmt::format("{} ended with status {}", program, WEXITSTATUS(status))};
    }
    return transport::Sent{program};
}

}  // namespace dka::cli

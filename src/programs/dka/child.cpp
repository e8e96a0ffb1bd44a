#include "child.hpp"

#include <csignal>
#include <thread>

#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

namespace dka::cli {

Descriptor memory_file(std::string_view content) {
    Descriptor file(::memfd_create("mail", MFD_CLOEXEC));
    if (!file || ::pwrite(file.get(), content.data(), content.size(), 0) != std::ssize(content)) {
        throw Failure("cannot hold the mail: {}", system_error_text());
    }
    return file;
}

Result<std::optional<int>> run_child(Child child) {
    const Descriptor input = memory_file(child.input);
    std::vector<char*> arguments(child.words.size() + 1);
    std::ranges::transform(child.words, arguments.begin(), [](std::string& word) { return word.data(); });

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input.get(), STDIN_FILENO);
    if (child.output != nullptr) {
        posix_spawn_file_actions_adddup2(&actions, child.output->get(), STDOUT_FILENO);
    }
    posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
    pid_t process = 0;
    errno = ::posix_spawnp(&process, arguments.front(), &actions, nullptr, arguments.data(),
                           child.inherits_environment ? environ : &arguments.back());
    const std::string reason = errno != 0 ? system_error_text() : "";
    posix_spawn_file_actions_destroy(&actions);
    if (!reason.empty()) {
        return fail("cannot run {}: {}", child.words.front(), reason);
    }

    int status = 0;
    for (const auto deadline = Steady::now() + child.timeout; ::waitpid(process, &status, WNOHANG) == 0;) {
        if (Steady::now() > deadline) {
            ::kill(process, SIGKILL);
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    return WIFEXITED(status) ? std::optional(WEXITSTATUS(status)) : std::nullopt;
}

}  // namespace dka::cli

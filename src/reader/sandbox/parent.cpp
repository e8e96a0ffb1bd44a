#include "parent.hpp"

#include <csignal>

#include <fcntl.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dka/base/base/owned.hpp"
#include "dka/reader/sandbox/sandbox.hpp"

namespace dka::sandbox {

std::pair<Descriptor, Descriptor> packet_socket_pair() {
    std::array<int, 2> ends{};
    if (::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) {
        throw JobFailure(Cause::cannot_start, system_error_text());
    }
    return {Descriptor(ends[0]), Descriptor(ends[1])};
}

Parent::Parent(const Descriptor& executable, const Path& program, std::string argument) {
    auto [ours, theirs] = packet_socket_pair();
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    const Owned<posix_spawn_file_actions_t, posix_spawn_file_actions_destroy> actions_owner(&actions);
    posix_spawn_file_actions_adddup2(&actions, theirs.get(), STDIN_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);

    // If we were started with either ignored, a job would outlive its limit or end unreported.
    sigset_t needed;
    sigemptyset(&needed);
    sigaddset(&needed, SIGCHLD);
    sigaddset(&needed, SIGXCPU);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    const Owned<posix_spawnattr_t, posix_spawnattr_destroy> attributes_owner(&attributes);
    posix_spawnattr_setsigdefault(&attributes, &needed);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);

    std::string name = program.string();
    const std::array<char*, 3> arguments{name.data(), argument.data(), nullptr};
    const std::array<char*, 1> no_environment{};
    errno = ::posix_spawn(&process_, fmt::format("/proc/self/fd/{}", executable.get()).c_str(), &actions, &attributes,
                          arguments.data(), no_environment.data());
    if (errno != 0) {
        throw JobFailure(Cause::cannot_start, fmt::format("{}: {}", name, system_error_text()));
    }
    orders_ = std::move(ours);
}

Parent::~Parent() {
    // It would end by itself on this, unless it is stuck.
    orders_ = Descriptor();
    if (::waitpid(process_, nullptr, WNOHANG) == 0 && ::kill(process_, SIGKILL) == 0) {
        ::waitpid(process_, nullptr, 0);
    }
}

bool Parent::order(const Order& order, const Descriptor& channel) {
    return !is_retired_ && send_order(orders_.get(), order, channel);
}

}  // namespace dka::sandbox

#include "dka/reader/sandbox/serve.hpp"

#include <algorithm>
#include <csignal>
#include <fstream>

#include <fcntl.h>
#include <grp.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

#include "confined.hpp"
#include "dka/base/base/sanitizer.hpp"
#include "dka/base/terminal/console.hpp"

namespace dka::sandbox {
namespace {

constexpr int orders = STDIN_FILENO;
constexpr uid_t nobody = 65534;

bool is_started_by_a_sandbox() {
    int type = 0;
    socklen_t size = sizeof type;
    return ::getsockopt(orders, SOL_SOCKET, SO_TYPE, &type, &size) == 0 && type == SOCK_SEQPACKET;
}

void lower_priority() {
    // Otherwise its name in ps would be the number of the descriptor that it was run from.
    ::prctl(PR_SET_NAME, program_invocation_short_name);
    // These go to a whole service or terminal, and the caller needs its jobs until it has finished stopping.
    for (const int signal : {SIGHUP, SIGINT, SIGTERM}) {
        std::signal(signal, SIG_IGN);
    }
    // When the processor or the memory is short, jobs give way to the caller.
    ::setpriority(PRIO_PROCESS, 0, ::getpriority(PRIO_PROCESS, ::getppid()) + 5);
    std::ofstream("/proc/self/oom_score_adj") << 1000;
    // Jobs inherit this, so none can be traced, or leave a token in a core file.
    ::prctl(PR_SET_DUMPABLE, 0);
}

// A container may have no other user to become, and the filter holds for root too.
void give_up_root() {
    const uid_t user = ::geteuid() != 0 ? ::geteuid() : nobody;
    const gid_t group = ::geteuid() != 0 ? ::getegid() : nobody;
    if (::getuid() == 0) {
        [[maybe_unused]] const bool is_given_up = ::seteuid(0) == 0 && ::setgroups(0, nullptr) == 0 &&
                                                  ::setresgid(group, group, group) == 0 &&
                                                  ::setresuid(user, user, user) == 0;
        // A change of user resets it.
        ::prctl(PR_SET_DUMPABLE, 0);
    }
}

struct MemoryInUse {
    std::uint64_t mapped = 0;
    std::uint64_t resident = 0;
};

MemoryInUse memory_in_use() {
    MemoryInUse pages;
    if (!(std::ifstream("/proc/self/statm") >> pages.mapped >> pages.resident)) {
        throw Failure("cannot read /proc/self/statm");
    }
    const std::uint64_t page_size = ::sysconf(_SC_PAGESIZE);
    return {pages.mapped * page_size, pages.resident * page_size};
}

// Botan opens /dev/urandom once, and has no other source.
int first_descriptor_after_random_sources() {
    for (int number = STDERR_FILENO + 1;; ++number) {
        struct stat status{};
        if (::fstat(number, &status) != 0 || !S_ISCHR(status.st_mode) || status.st_rdev != makedev(1, 9)) {
            return number;
        }
    }
}

// GLib does not report a failed allocation, but aborts. So a crash of a job that had grown this much is taken for one.
bool was_short_of_memory(const rusage& used, const Order& order) {
    return !is_sanitized && std::cmp_greater(used.ru_maxrss * 1024, memory_in_use().resident + order.memory / 4);
}

Cause cause_of(int status, const rusage& used, const Order& order) {
    if (WIFEXITED(status)) {
        return WEXITSTATUS(status) == job_out_of_memory  ? Cause::out_of_memory
               : WEXITSTATUS(status) == job_not_confined ? Cause::cannot_start
                                                         : Cause::crashed;
    }
    switch (WTERMSIG(status)) {
        case SIGXCPU:
            return Cause::out_of_processor_time;
        case SIGSYS:
            return Cause::forbidden_call;
        case SIGKILL:
            return std::cmp_less(used.ru_utime.tv_sec + used.ru_stime.tv_sec, order.processor_seconds)
                       ? Cause::killed
                       : Cause::out_of_processor_time;
        default:
            return was_short_of_memory(used, order) ? Cause::out_of_memory : Cause::crashed;
    }
}

void report(const Descriptor& channel, Cause cause, int signal) {
    // The job may have filled the channel.
    ::fcntl(channel.get(), F_SETFL, O_NONBLOCK);
    const std::array<char, 2> ending{static_cast<char>(cause), static_cast<char>(signal)};
    send_packet(channel.get(), Packet::ended, {ending.data(), ending.size()});
}

// Forks jobs, kills those that the caller has hung up on, and says how the others ended.
class Supervisor {
public:
    explicit Supervisor(const Inheritance& inheritance) : inheritance_(inheritance) {
        sigset_t signals;
        sigemptyset(&signals);
        sigaddset(&signals, SIGCHLD);
        pthread_sigmask(SIG_SETMASK, &signals, nullptr);
        endings_ = Descriptor(::signalfd(-1, &signals, SFD_NONBLOCK));
        if (!endings_) {
            throw Failure("cannot watch for the end of jobs: {}", system_error_text());
        }
    }

    // Returns whether the caller is still there.
    bool step() {
        watched_.assign({{orders, POLLIN}, {endings_.get(), POLLIN}});
        for (const Running& job : jobs_) {
            watched_.push_back({job.channel.get()});
        }
        if (::poll(watched_.data(), watched_.size(), -1) < 0) {
            return errno == EINTR;
        }
        for (std::size_t index = 0; index < jobs_.size(); ++index) {
            if (watched_[index + 2].revents != 0) {
                ::kill(jobs_[index].process, SIGKILL);
                jobs_[index].channel = Descriptor();
            }
        }
        if (watched_[1].revents != 0) {
            reap();
        }
        return watched_[0].revents == 0 || take_order();
    }

private:
    struct Running {
        pid_t process = 0;
        // The job's end. It is never read here, and is closed once the caller has hung up.
        Descriptor channel;
        Order order;
    };

    bool take_order() {
        auto received = receive_order(orders);
        if (!received || !received->second) {
            return received.has_value();
        }
        auto& [order, channel] = *received;
        const pid_t process = ::fork();
        if (process == 0) {
            run_job(inheritance_, order, channel.get());
        }
        if (process < 0) {
            report(channel, Cause::cannot_start, 0);
        } else {
            jobs_.push_back({process, std::move(channel), order});
        }
        return true;
    }

    void reap() {
        signalfd_siginfo signal{};
        [[maybe_unused]] const ssize_t count = ::read(endings_.get(), &signal, sizeof signal);
        int status = 0;
        rusage used{};
        for (pid_t process = 0; (process = ::wait4(-1, &status, WNOHANG, &used)) > 0;) {
            const auto job = std::ranges::find(jobs_, process, &Running::process);
            if (job == jobs_.end()) {
                continue;
            }
            if (job->channel) {
                report(job->channel, cause_of(status, used, job->order), WIFSIGNALED(status) ? WTERMSIG(status) : 0);
            }
            jobs_.erase(job);
        }
    }

    const Inheritance& inheritance_;
    Descriptor endings_;
    std::vector<Running> jobs_;
    std::vector<pollfd> watched_;
};

}  // namespace

void serve(const std::function<void()>& prepare, const Handler& handler) {
    try {
        if (!is_started_by_a_sandbox()) {
            throw Failure("it is started by dkad, and is of no use by hand");
        }
        ::closefrom(STDERR_FILENO + 1);
        // If standard error were closed, a library's file would get its number.
        if (::fcntl(STDERR_FILENO, F_GETFD) < 0) {
            ::dup2(STDOUT_FILENO, STDERR_FILENO);
        }
        lower_priority();
        prepare();
        give_up_root();
        const Inheritance inheritance{handler, Filter(), ::getpid(), memory_in_use().mapped,
                                      first_descriptor_after_random_sources()};
        for (Supervisor supervisor(inheritance); supervisor.step();) {
        }
    } catch (const std::exception& failure) {
        console::complain("{}: {}", program_invocation_short_name, failure.what());
        ::_exit(1);
    }
    // The kernel kills the jobs.
    ::_exit(0);
}

}  // namespace dka::sandbox

#include "dka/base/child_process.hpp"

#include <csignal>

#include <fcntl.h>
#include <poll.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dka/base/bytes.hpp"
#include "dka/base/files.hpp"

namespace dka {
namespace {

constexpr std::size_t length_size = 4;
// How long a child may go without using the processor: at the first try, and at the last.
constexpr int shortest_stall_ms = 500;
constexpr int longest_stall_ms = 16'000;
constexpr int result_descriptor = 3;

// The child holds none of our sockets open, and what the library prints goes nowhere.
[[noreturn]] void be_the_child(int result, Seconds processor_time, const std::function<Fields()>& work) {
    ::dup2(result, result_descriptor);
    ::close_range(result_descriptor + 1, ~0U, 0);
    ::dup2(::open("/dev/null", O_WRONLY), STDERR_FILENO);
    const itimerval limit{.it_value = {.tv_sec = processor_time.count()}};
    ::setitimer(ITIMER_PROF, &limit, nullptr);
    std::string output;
    try {
        output = '+' + pack(work());
    } catch (const std::exception& failure) {
        output = std::string("-") + failure.what();
    }
    ::_exit(::write(result_descriptor, output.data(), output.size()) == std::ssize(output) ? 0 : 1);
}

std::pair<time_t, long> processor_time_of(pid_t child) {
    clockid_t clock = 0;
    timespec used{};
    if (::clock_getcpuclockid(child, &clock) == 0) {
        ::clock_gettime(clock, &used);
    }
    return {used.tv_sec, used.tv_nsec};
}

// Nothing if the child stalls.
std::optional<std::string> read_to_end(const Descriptor& pipe, pid_t child, int stall_ms) {
    std::string output;
    std::array<char, 16384> chunk{};
    for (auto used = processor_time_of(child);;) {
        if (pollfd readable{pipe.get(), POLLIN, 0}; ::poll(&readable, 1, stall_ms) != 1) {
            const auto before = std::exchange(used, processor_time_of(child));
            if (before == used) {
                return std::nullopt;
            }
            continue;
        }
        const ssize_t count = ::read(pipe.get(), chunk.data(), chunk.size());
        if (count == 0) {
            return output;
        }
        output.append(chunk.data(), std::max<ssize_t>(count, 0));
    }
}

struct Ending {
    std::optional<std::string> output;
    int status = 0;
};

Ending run_once(Seconds processor_time, const std::function<Fields()>& work, int stall_ms) {
    std::array<int, 2> ends{-1, -1};
    const bool has_pipe = ::pipe2(ends.data(), O_CLOEXEC) == 0;
    const Descriptor reading(ends[0]);
    Descriptor writing(ends[1]);
    const pid_t child = has_pipe ? ::fork() : -1;
    if (child < 0) {
        throw Failure("cannot start a process: {}", system_error_text());
    }
    if (child == 0) {
        be_the_child(writing.get(), processor_time, work);
    }
    writing = Descriptor();
    Ending ending{read_to_end(reading, child, stall_ms)};
    if (!ending.output) {
        ::kill(child, SIGKILL);
    }
    ::waitpid(child, &ending.status, 0);
    return ending;
}

}  // namespace

std::string pack(const Fields& fields) {
    std::string packed;
    for (const std::string& field : fields) {
        packed.append(big_endian(field.size(), length_size)).append(field);
    }
    return packed;
}

Fields unpack(std::string_view packed) {
    Fields fields;
    while (packed.size() >= length_size) {
        fields.emplace_back(packed.substr(length_size, from_big_endian(packed.substr(0, length_size))));
        packed.remove_prefix(length_size + fields.back().size());
    }
    return fields;
}

Result<Fields> run_in_child(Seconds processor_time, const std::function<Fields()>& work) {
    // A lock inside a library that another thread held at the fork stays held for ever in the child. The work changes
    // nothing outside the child, so it is simply begun again.
    Ending ending;
    for (int stall_ms = shortest_stall_ms; !ending.output && stall_ms <= longest_stall_ms; stall_ms *= 2) {
        ending = run_once(processor_time, work, stall_ms);
    }
    const auto& [output, status] = ending;
    // Neither a hang nor the kernel's kill for want of memory is the input's fault.
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL) {
        throw Failure("a helper process was killed");
    }
    if (status != 0 || !output || output->empty()) {
        return fail("{}",
                    WIFSIGNALED(status) && WTERMSIG(status) == SIGPROF ? "it takes too long to read" : "it is damaged");
    }
    return output->front() == '+' ? Result<Fields>(unpack(std::string_view(*output).substr(1)))
                                  : fail("{}", output->substr(1));
}

}  // namespace dka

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
// For a child that is stuck without using the processor.
constexpr int silence_patience_ms = 30'000;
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

std::optional<std::string> read_to_end(const Descriptor& pipe) {
    std::string output;
    std::array<char, 16384> chunk{};
    for (pollfd readable{pipe.get(), POLLIN, 0}; ::poll(&readable, 1, silence_patience_ms) != 0;) {
        const ssize_t count = ::read(pipe.get(), chunk.data(), chunk.size());
        if (count == 0) {
            return output;
        }
        output.append(chunk.data(), std::max<ssize_t>(count, 0));
    }
    return std::nullopt;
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
    const auto output = read_to_end(reading);
    if (!output) {
        ::kill(child, SIGKILL);
    }
    int status = 0;
    ::waitpid(child, &status, 0);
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

#include "dka/reader/sandbox/sandbox.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "parent.hpp"

namespace dka::sandbox {
namespace {

constexpr Limits limits_of_proof{.memory = 1024 * 1024, .processor_time = Seconds(1), .wall_time = Seconds(20)};

}  // namespace

std::string fix_for_no_filter() {
    return fmt::format(
        "{}; sandbox.allow_unconfined = true opts out, and puts the secrets in reach of any fault in a parser",
        how_to_get_a_filter);
}

Sandbox::Sandbox(Path program, std::string argument) : program_(std::move(program)), argument_(std::move(argument)) {
    if (const Descriptor opened(::open(program_.c_str(), O_PATH | O_CLOEXEC)); opened) {
        // Clear of the standard descriptors, which may be closed here and are replaced before the program is run.
        executable_ = Descriptor(::fcntl(opened.get(), F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
    }
    if (!executable_) {
        throw Failure("cannot open {}: {}", program_.string(), system_error_text());
    }
}

Job Sandbox::start(const Limits& limits, IfUnconfined if_unconfined) {
    const Result<void> confinement = prove();
    if (!confinement && if_unconfined == IfUnconfined::refuse) {
        throw JobFailure(Cause::cannot_start, fmt::format("{}; {}", confinement.error(), fix_for_no_filter()));
    }
    return launch(limits, confinement ? Purpose::confined_work : Purpose::unconfined_work);
}

Result<void> Sandbox::prove() {
    const std::lock_guard lock(proof_mutex_);
    if (proof_) {
        return *proof_;
    }
    Job job = launch(limits_of_proof, Purpose::proof);
    try {
        job.ask("");
        errno = job.filter_error_;
        proof_ = errno != 0 ? fail("this kernel or container refuses seccomp filters ({})", system_error_text())
                            : fail("this kernel or container does not enforce seccomp filters");
    } catch (const JobFailure& failure) {
        if (failure.cause() != Cause::forbidden_call) {
            throw JobFailure(Cause::cannot_start, fmt::format("{} fails its first job", program_.string()));
        }
        proof_ = Result<void>();
    }
    return *proof_;
}

Job Sandbox::launch(const Limits& limits, Purpose purpose) {
    const Order order{.memory = limits.memory,
                      .processor_seconds = static_cast<std::uint64_t>(limits.processor_time.count()),
                      .may_run_unconfined = purpose != Purpose::confined_work,
                      .is_proof = purpose == Purpose::proof};
    auto [ours, theirs] = packet_socket_pair();
    ::fcntl(ours.get(), F_SETFL, O_NONBLOCK);
    const std::lock_guard lock(parent_mutex_);
    if (!parent_ || !parent_->order(order, theirs)) {
        parent_.reset();
        parent_ = std::make_shared<Parent>(executable_, program_, argument_);
        if (!parent_->order(order, theirs)) {
            throw JobFailure(Cause::cannot_start, fmt::format("{} takes no job", program_.string()));
        }
    }
    return {parent_, std::move(ours), limits};
}

void shield_this_process() {
    if (::prctl(PR_SET_DUMPABLE, 0) != 0) {
        throw Failure("cannot forbid tracing: {}", system_error_text());
    }
    // Where the kernel has no ambient capabilities, there are none to clear.
    ::prctl(PR_CAP_AMBIENT, PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0);
}

}  // namespace dka::sandbox

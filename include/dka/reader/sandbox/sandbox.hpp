#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "dka/base/base/files.hpp"
#include "dka/reader/sandbox/limits.hpp"

// Runs jobs, each in a confined process of its own. This is the caller's end; serve.hpp is the other.
namespace dka::sandbox {

class JobFailure : public Failure {
public:
    explicit JobFailure(Cause cause, std::string_view detail = "");

    Cause cause() const { return cause_; }
    bool is_overrun() const { return cause_ <= Cause::out_of_wall_time; }

private:
    Cause cause_;
};

constexpr std::string_view how_to_get_a_filter =
    "use a kernel with CONFIG_SECCOMP_FILTER, and let a container call prctl(PR_SET_SECCOMP)";
// The same, and how to do without.
std::string fix_for_no_filter();

// What becomes of a job where no filter can confine it.
enum class IfUnconfined : bool { refuse, run };

// The process that jobs are forked from.
class Parent;

// One confined process, which is killed when this goes.
class Job {
public:
    // Waits. After a JobFailure, the job is of no more use.
    std::string ask(std::string_view request);

private:
    friend class Sandbox;
    Job(std::shared_ptr<Parent> parent, Descriptor channel, const Limits& limits)
        : parent_(std::move(parent)), channel_(std::move(channel)), limits_(limits) {}

    std::string exchange(std::string_view request);

    std::shared_ptr<Parent> parent_;
    Descriptor channel_;
    Limits limits_;
    bool has_started_ = false;
    // Why the kernel refused the filter, if it did.
    int filter_error_ = 0;
};

// Any thread may call it. The program starts when it is first needed, and again if it has ended.
class Sandbox {
public:
    // Holds the file open, so that neither an upgrade nor a change of user alters what is run.
    Sandbox(Path program, std::string argument);

    // Throws JobFailure.
    Job start(const Limits& limits, IfUnconfined if_unconfined = IfUnconfined::refuse);

    // The first call has a job try to open a file. The error says why nothing stopped it. If something did, no
    // job ever runs unconfined. Throws JobFailure.
    Result<void> prove();

private:
    enum class Purpose { proof, confined_work, unconfined_work };
    Job launch(const Limits& limits, Purpose purpose);

    Path program_;
    std::string argument_;
    Descriptor executable_;
    std::mutex parent_mutex_;
    std::shared_ptr<Parent> parent_;
    std::mutex proof_mutex_;
    std::optional<Result<void>> proof_;
};

// Keeps other processes of the same user from tracing or reading this one, and its capabilities from the programs that
// it starts. Call it before any thread starts, and after the last change of user.
void shield_this_process();

}  // namespace dka::sandbox

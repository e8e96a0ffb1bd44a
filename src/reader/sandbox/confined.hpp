#pragma once

#include <sys/types.h>

#include "channel.hpp"
#include "dka/reader/sandbox/serve.hpp"
#include "filter.hpp"

// A job's life, from the fork on.
namespace dka::sandbox {

// The same for every job.
struct Inheritance {
    const Handler& handler;
    Filter filter;
    pid_t parent = 0;
    std::uint64_t mapped_bytes = 0;
    // From 3 up to here, the descriptors are sources of random numbers that libraries keep open.
    int first_own_descriptor = 0;
};

enum JobExit { job_failed = 1, job_out_of_memory, job_not_confined };

[[noreturn]] void run_job(const Inheritance& inheritance, const Order& order, int channel);

}  // namespace dka::sandbox

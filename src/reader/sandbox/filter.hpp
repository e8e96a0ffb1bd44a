#pragma once

#include <vector>

#include <linux/filter.h>

namespace dka::sandbox {

// The system calls that a job may make. Compiling it takes far longer than loading it, so the parent does that once.
class Filter {
public:
    Filter();

    // For good. Returns 0, or errno.
    int load() const;

private:
    std::vector<sock_filter> program_;
};

}  // namespace dka::sandbox

#pragma once

#include "dka/store/store.hpp"

namespace dka::store {

// The right to do a job that only one of the nodes may do at a time. It lasts 30 seconds. One thread uses it.
class Lease {
public:
    Lease(Store& store, std::string job, std::string node)
        : store_(store), note_(std::move(job) + " lease"), node_(std::move(node)) {}
    Lease(const Lease&) = delete;
    ~Lease() { release(); }

    // Takes or renews it if need be. If it returns true, at least 20 seconds are left.
    bool hold(Time now);
    // It does not wait.
    void release();

private:
    Store& store_;
    std::string note_;
    std::string node_;
    std::optional<Time> renewed_at_;
};

}  // namespace dka::store

#pragma once

#include <deque>
#include <map>
#include <memory>
#include <string>

#include "dka/net/io/task.hpp"

namespace dka::net {

// A number of slots, of which each client gets only a share. So a client whose work is slow holds up its own other work
// and nobody else's. All of its users must be on one loop, and it must outlive their slots.
class FairPool {
public:
    struct Limits {
        std::size_t overall = 0;
        std::size_t per_client = 0;
    };
    // It is free again once it is destroyed.
    using Slot = std::shared_ptr<void>;

    explicit FairPool(Limits limits)
        : per_client_(limits.per_client), pool_(std::make_shared<Semaphore>(limits.overall)) {}

    // Work that has waited for its client's share then goes behind that of the other clients.
    Task<Slot> acquire(std::string client);

private:
    struct Semaphore {
        explicit Semaphore(std::size_t count) : free(count) {}

        std::size_t free;
        std::deque<Waiting> waiting;
    };

    static Task<Slot> take(std::shared_ptr<Semaphore> semaphore);
    std::shared_ptr<Semaphore> share_of(const std::string& client);

    std::size_t per_client_;
    std::shared_ptr<Semaphore> pool_;
    std::map<std::string, std::weak_ptr<Semaphore>> shares_;
};

}  // namespace dka::net

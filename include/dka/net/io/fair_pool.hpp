#pragma once

#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "dka/base/base/quota.hpp"
#include "dka/net/io/task.hpp"

namespace dka::net {

// A number of slots, of which each client gets only a share. So a client whose work is slow holds up its own other work
// and nobody else's. Coroutines on any loop may use it, and it must outlive their slots.
class FairPool {
public:
    // It is free again once it is destroyed.
    using Slot = std::shared_ptr<void>;

    explicit FairPool(Shares shares) : shares_(shares), pool_(std::make_shared<Semaphore>(shares.overall)) {}

    // Work that has waited for its client's share then goes behind that of the other clients.
    Task<Slot> acquire(const ClientId& client) { return acquire(client.name, shares_.of(client)); }
    // This is for a share that the config decides.
    Task<Slot> acquire(std::string client, std::size_t share);

private:
    struct Semaphore {
        explicit Semaphore(std::size_t count) : free(count) {}

        std::size_t free;
        std::deque<Waiting> waiting;
    };

    Task<Slot> take(std::shared_ptr<Semaphore> semaphore);
    bool take_or_queue(Semaphore& semaphore, Waiting waiting);
    void give_back(Semaphore& semaphore);
    std::shared_ptr<Semaphore> semaphore_of(const std::string& client, std::size_t share);

    Shares shares_;
    std::mutex mutex_;
    std::shared_ptr<Semaphore> pool_;
    std::map<std::string, std::weak_ptr<Semaphore>> by_client_;
};

// Threads for work that would stall a loop, with a slot for each.
class FairWorkers {
public:
    FairWorkers(const char* name, Shares shares) : slots_(shares), threads_(name, shares.overall) {}

    // What the work throws comes back to the coroutine.
    Task<void> run(ClientId client, std::function<void()> work);

private:
    FairPool slots_;
    Workers threads_;
};

}  // namespace dka::net

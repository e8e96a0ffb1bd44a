#include "dka/net/io/fair_pool.hpp"

namespace dka::net {

Task<FairPool::Slot> FairPool::acquire(std::string client, std::size_t share) {
    const Slot in_share = co_await take(semaphore_of(client, share));
    const Slot in_pool = co_await take(pool_);
    co_return std::make_shared<std::pair<Slot, Slot>>(in_share, in_pool);
}

Task<FairPool::Slot> FairPool::take(std::shared_ptr<Semaphore> semaphore) {
    if (!take_or_queue(*semaphore, nullptr)) {
        // Another loop may have given a slot back meanwhile.
        const std::function queue_up = [&](Waiting waiting) { take_or_queue(*semaphore, std::move(waiting)); };
        co_await wait_for(queue_up);
    }
    co_return Slot(this, [semaphore](FairPool* pool) { pool->give_back(*semaphore); });
}

bool FairPool::take_or_queue(Semaphore& semaphore, Waiting waiting) {
    const std::lock_guard lock(mutex_);
    if (semaphore.free > 0) {
        --semaphore.free;
        return true;
    }
    if (waiting) {
        semaphore.waiting.push_back(std::move(waiting));
    }
    return false;
}

void FairPool::give_back(Semaphore& semaphore) {
    const std::lock_guard lock(mutex_);
    // Dropping the first handle resumes its coroutine, which then has this slot.
    if (semaphore.waiting.empty()) {
        ++semaphore.free;
    } else {
        semaphore.waiting.pop_front();
    }
}

std::shared_ptr<FairPool::Semaphore> FairPool::semaphore_of(const std::string& client, std::size_t share) {
    const auto forget = [this, client](const Semaphore* unused) {
        delete unused;
        const std::lock_guard lock(mutex_);
        // The client may have come back on another loop.
        if (const auto known = by_client_.find(client); known != by_client_.end() && known->second.expired()) {
            by_client_.erase(known);
        }
    };
    const std::lock_guard lock(mutex_);
    std::weak_ptr<Semaphore>& known = by_client_[client];
    std::shared_ptr<Semaphore> semaphore = known.lock();
    if (!semaphore) {
        known = semaphore = std::shared_ptr<Semaphore>(new Semaphore(share), forget);
    }
    return semaphore;
}

Task<void> FairWorkers::run(ClientId client, std::function<void()> work) {
    const FairPool::Slot slot = co_await slots_.acquire(client);
    co_await run_on(threads_, std::move(work));
}

}  // namespace dka::net

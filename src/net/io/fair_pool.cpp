#include "dka/net/io/fair_pool.hpp"

namespace dka::net {

Task<FairPool::Slot> FairPool::acquire(std::string client) {
    const Slot in_share = co_await take(share_of(client));
    const Slot in_pool = co_await take(pool_);
    co_return std::make_shared<std::pair<Slot, Slot>>(in_share, in_pool);
}

Task<FairPool::Slot> FairPool::take(std::shared_ptr<Semaphore> semaphore) {
    const std::function queue_up = [&](Waiting waiting) { semaphore->waiting.push_back(std::move(waiting)); };
    if (semaphore->free > 0) {
        --semaphore->free;
    } else {
        co_await wait_for(queue_up);
    }
    const auto give_back = [semaphore](void* /*slot*/) {
        // Dropping the first handle resumes its coroutine, which then has this slot.
        if (semaphore->waiting.empty()) {
            ++semaphore->free;
        } else {
            semaphore->waiting.pop_front();
        }
    };
    co_return Slot(semaphore.get(), give_back);
}

std::shared_ptr<FairPool::Semaphore> FairPool::share_of(const std::string& client) {
    std::shared_ptr<Semaphore> share = shares_[client].lock();
    if (!share) {
        share = std::shared_ptr<Semaphore>(new Semaphore(per_client_), [this, client](const Semaphore* unused) {
            shares_.erase(client);
            delete unused;
        });
        shares_[client] = share;
    }
    return share;
}

}  // namespace dka::net

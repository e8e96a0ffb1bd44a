#include "dka/intake/lanes.hpp"

namespace dka::intake {

void Lanes::post(std::uint64_t client, std::function<void()> work) {
    const std::lock_guard lock(mutex_);
    Client& entry = clients_[client];
    if (entry.lanes < share_) {
        ++entry.lanes;
        start(client, std::move(work));
    } else {
        entry.waiting.push_back(std::move(work));
    }
}

void Lanes::start(std::uint64_t client, std::function<void()> work) {
    workers_.post([this, client, work = std::move(work)] {
        work();
        pass_on(client);
    });
}

// The client's next piece of work goes behind that of the others.
void Lanes::pass_on(std::uint64_t client) {
    const std::lock_guard lock(mutex_);
    Client& entry = clients_.at(client);
    if (!entry.waiting.empty()) {
        start(client, std::move(entry.waiting.front()));
        entry.waiting.pop_front();
    } else if (--entry.lanes == 0) {
        clients_.erase(client);
    }
}

}  // namespace dka::intake

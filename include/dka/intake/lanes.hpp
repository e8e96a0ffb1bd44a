#pragma once

#include <cstdint>
#include <map>

#include "dka/base/workers.hpp"

namespace dka::intake {

// Threads for work that waits on the reader. One client gets only a share of them, so mail that keeps jobs busy to
// their limits holds up that client's other mail and nobody else's.
class Lanes {
public:
    Lanes(const char* name, std::size_t count, std::size_t share) : share_(share), workers_(name, count) {}

    // `work` must not throw.
    void post(std::uint64_t client, std::function<void()> work);

private:
    struct Client {
        std::size_t lanes = 0;
        std::deque<std::function<void()>> waiting;
    };

    void start(std::uint64_t client, std::function<void()> work);
    void pass_on(std::uint64_t client);

    std::size_t share_;
    std::mutex mutex_;
    std::map<std::uint64_t, Client> clients_;
    Workers workers_;
};

}  // namespace dka::intake

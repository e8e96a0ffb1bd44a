#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <unordered_map>
#include <vector>

#include "dka/net/io/ip.hpp"

namespace dka::net {

struct ConnectionLimits {
    std::size_t overall = 0;
    std::size_t per_client = 0;
};

// Counts open connections, overall and by client.
class ConnectionGate {
public:
    // Holds a place until it is destroyed. Null if there was none.
    using Pass = std::shared_ptr<void>;

    Pass enter(std::size_t limit);
    Pass enter_as(const IpAddress& client, std::size_t limit);

private:
    Pass take(std::uint64_t key, std::size_t limit);

    std::mutex mutex_;
    std::unordered_map<std::uint64_t, std::size_t> open_;
};

}  // namespace dka::net

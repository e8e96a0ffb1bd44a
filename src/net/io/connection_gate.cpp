#include "dka/net/io/connection_gate.hpp"

namespace dka::net {

ConnectionGate::Pass ConnectionGate::enter(std::size_t limit) {
    // The key of the broadcast address, which no client has.
    return take(UINT64_MAX, limit);
}

ConnectionGate::Pass ConnectionGate::enter_as(const IpAddress& client, std::size_t limit) {
    return take(client_key(client), limit);
}

ConnectionGate::Pass ConnectionGate::take(std::uint64_t key, std::size_t limit) {
    {
        const std::lock_guard lock(mutex_);
        if (open_[key] >= limit) {
            return nullptr;
        }
        ++open_[key];
    }
    return {this, [key](ConnectionGate* gate) {
                const std::lock_guard lock(gate->mutex_);
                if (--gate->open_[key] == 0) {
                    gate->open_.erase(key);
                }
            }};
}

}  // namespace dka::net

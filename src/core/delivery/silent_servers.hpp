#pragma once

#include <map>
#include <optional>
#include <string>

#include "dka/base/base/clock.hpp"
#include "dka/net/io/ip.hpp"

namespace dka::delivery {

// Spares each mail the wait for a server that another has waited for in vain (RFC 5321 4.5.4.1). A server that refuses
// connections costs no time, and is not remembered.
class SilentServers {
public:
    // The error says why it is passed over. Otherwise, `end_call` must follow.
    Result<void> begin_call(const net::Endpoint& server, Steady::time_point now);
    void end_call(const net::Endpoint& server, bool was_silent, Steady::time_point now);
    // When its last call ended, if that was in silence and within the hour.
    std::optional<Steady::time_point> silent_since(const net::Endpoint& server, Steady::time_point now);

private:
    struct State {
        std::size_t open_calls = 0;
        // Of the last call that ended.
        bool was_silent = false;
        Steady::time_point ended_at;
    };

    std::map<std::string, State> servers_;
};

}  // namespace dka::delivery

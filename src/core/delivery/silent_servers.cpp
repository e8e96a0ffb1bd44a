#include "silent_servers.hpp"

namespace dka::delivery {
namespace {

constexpr std::chrono::minutes rest(2);
constexpr std::chrono::hours memory(1);
// Many domains may share one server, and it must not get all of their connections.
constexpr std::size_t most_calls = 32;
constexpr std::size_t most_servers = 10'000;

}  // namespace

Result<void> SilentServers::begin_call(const net::Endpoint& server, Steady::time_point now) {
    if (servers_.size() > most_servers) {
        std::erase_if(servers_, [](const auto& entry) { return entry.second.open_calls == 0; });
    }
    State& state = servers_[net::to_string(server)];
    // Once that time is over, one call finds out for all.
    if (state.was_silent && (now - state.ended_at < rest || state.open_calls > 0)) {
        return fail("it did not answer the last time, and is left alone for {}", describe_duration(rest));
    }
    if (state.open_calls >= most_calls) {
        return fail("it is busy with {} other mails of ours", state.open_calls);
    }
    ++state.open_calls;
    return {};
}

void SilentServers::end_call(const net::Endpoint& server, bool was_silent, Steady::time_point now) {
    State& state = servers_.at(net::to_string(server));
    state = {state.open_calls - 1, was_silent, now};
}

std::optional<Steady::time_point> SilentServers::silent_since(const net::Endpoint& server, Steady::time_point now) {
    const auto found = servers_.find(net::to_string(server));
    if (found == servers_.end() || !found->second.was_silent || now - found->second.ended_at >= memory) {
        return std::nullopt;
    }
    return found->second.ended_at;
}

}  // namespace dka::delivery

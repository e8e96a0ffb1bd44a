#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "dka/base/files.hpp"
#include "dka/net/ip.hpp"

namespace dka::net {

// An event loop on a thread of its own. This header keeps Asio out of the files that only wire loops up.
class Loop {
public:
    explicit Loop(const char* name);
    ~Loop();

    // Any thread may call these three.
    void post(std::function<void()> job);
    // Stops accepting and ends idle connections. The others get a few seconds to finish.
    void drain();
    // Drains, and waits for the last connection to end.
    void finish();

    // Gets the socket, and the loop that is to serve it, on that loop's thread.
    using Accepted = std::function<void(Loop&, Descriptor, const IpAddress& peer)>;
    // Accepts on this loop and deals the connections out among `servers`.
    void accept(Descriptor listener, std::vector<Loop*> servers, Accepted accepted);

    struct Core;
    Core& core() { return *core_; }

private:
    std::unique_ptr<Core> core_;
};

// Throws if a socket cannot be had. [::] is left out on a machine without IPv6, provided that another one listens.
std::vector<Descriptor> listen_on(std::span<const Endpoint> endpoints, std::string_view purpose);

// `preferred`, or the next one that nothing listens on just now.
std::uint16_t free_loopback_port(std::uint16_t preferred);

}  // namespace dka::net

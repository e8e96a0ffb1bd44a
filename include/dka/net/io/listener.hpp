#pragma once

#include <functional>
#include <span>
#include <string_view>
#include <vector>

#include "dka/base/base/files.hpp"
#include "dka/net/io/ip.hpp"
#include "dka/net/io/loop.hpp"

namespace dka::net {

// A socket that listens and is on no loop yet, as it is bound before dkad gives up root.
struct ListeningSocket {
    Descriptor descriptor;
    Endpoint endpoint;
};

// Throws if a socket cannot be had. [::] is left out on a machine without IPv6, provided that another one listens.
std::vector<ListeningSocket> listen_on(std::span<const Endpoint> endpoints, std::string_view purpose);

// Returns `preferred`, or the next port that nothing listens on just now.
std::uint16_t free_loopback_port(std::uint16_t preferred);

// It gets the socket and the loop that is to serve it, on that loop's thread.
using Accepted = std::function<void(Loop&, Socket, const IpAddress& peer)>;

// Accepts on the first loop until that drains, and deals the connections out among all of them.
void accept_on(std::vector<Loop*> loops, ListeningSocket listening, Accepted accepted);

}  // namespace dka::net

#pragma once

#include <string>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/net/io/ip.hpp"

namespace dka::smtp {

struct Settings {
    std::string hostname;
    // The only local parts that receive mail, in lower case.
    std::vector<std::string> mailboxes;
    std::size_t message_size = 0;
    Shares connections;
    Seconds idle_time{};
    // They are exempt from the shares of one client.
    std::vector<net::Network> exempt_networks;
    // These must start with a PROXY protocol header.
    std::vector<net::Network> proxies;
};

}  // namespace dka::smtp

#pragma once

#include <string>
#include <vector>

#include "dka/net/io/ip.hpp"

namespace dka::net {

// What dkad itself needs of /etc/resolv.conf; c-ares reads the rest.
struct ResolvConf {
    std::string text;

    // A file that cannot be read counts as empty, as it does for c-ares.
    static ResolvConf read();

    bool trusts_ad() const;
    std::vector<IpAddress> name_servers() const;
};

}  // namespace dka::net

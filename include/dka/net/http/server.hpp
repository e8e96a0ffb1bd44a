#pragma once

#include <vector>

#include "dka/base/base/live.hpp"
#include "dka/base/base/workers.hpp"
#include "dka/net/http/message.hpp"
#include "dka/net/io/connection_gate.hpp"
#include "dka/net/io/loop.hpp"
#include "dka/net/tls/tls.hpp"

namespace dka::http {

struct Settings {
    net::ConnectionLimits connections;
    Seconds idle_time{};
    // Exempt from the limit per client.
    std::vector<net::Network> trusted_networks;
    // The same, and their X-Forwarded-For is believed.
    std::vector<net::Network> proxies;
};

// Serves a table of routes over HTTP/1.1. It must outlive its connections.
class Server {
public:
    // Without an identity, it speaks plain HTTP.
    Server(std::vector<Route> routes, const Live<Settings>& settings, const Live<net::TlsIdentity>* identity,
           Workers& workers);

    // Fits net::Accepted.
    void serve(net::Loop& loop, net::Socket socket, const net::IpAddress& peer);

private:
    class Connection;

    // Null if there is none.
    const Route* route_for(std::string_view path) const;

    std::vector<Route> routes_;
    const Live<Settings>& settings_;
    const Live<net::TlsIdentity>* identity_;
    Workers& workers_;
    net::ConnectionGate gate_;
};

}  // namespace dka::http

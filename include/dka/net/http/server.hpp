#pragma once

#include <vector>

#include "dka/base/base/live.hpp"
#include "dka/base/base/workers.hpp"
#include "dka/net/http/message.hpp"
#include "dka/net/io/loop.hpp"
#include "dka/net/tls/tls.hpp"

namespace dka::http {

struct Settings {
    Quota connections;
    Seconds idle_time{};
    // They are exempt from the shares of one client.
    std::vector<net::Network> trusted_networks;
    // Their connections are too, and their X-Forwarded-For is believed.
    std::vector<net::Network> proxies;
};

// Serves a table of routes over HTTP/1.1. It must outlive its connections.
class Server {
public:
    // Without an identity, it speaks plain HTTP. `workers` are for gathered work.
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
    QuotaTracker connections_;
    QuotaTracker unsent_answers_;
    // Gathered work has a queue of its own, so only each client's part of that is limited.
    net::FairPool gathered_work_{{.overall = SIZE_MAX}};
};

}  // namespace dka::http

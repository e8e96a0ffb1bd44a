#pragma once

#include <mutex>
#include <optional>
#include <string>

#include "dka/net/curl.hpp"
#include "dka/transport/transport.hpp"

namespace dka::transport {

// Connections to one server that are kept for the next mail, which spares its greeting, TLS and login.
class OpenConnections {
public:
    // Null if there is none.
    std::unique_ptr<net::Transfer> take();
    void keep(std::unique_ptr<net::Transfer> transfer);

private:
    std::mutex mutex_;
    std::vector<std::unique_ptr<net::Transfer>> open_;
};

struct SmtpServer {
    Relay relay;
    // Where to connect, if the name has been resolved already.
    std::optional<net::IpAddress> address;
    // Otherwise TLS is used if it works, unverified (RFC 7435).
    bool needs_verified_tls = false;
    std::string greeting_name;
    // Without these, each mail has a connection of its own.
    OpenConnections* open_connections = nullptr;
};

// One conversation with one server. Without a parcel, it only greets and logs in.
Delivery talk_to(const SmtpServer& server, const Parcel* parcel);

// Tries each address of the server's host until one gives a final answer.
Delivery talk_to_any_address(SmtpServer server, const std::vector<net::IpAddress>& addresses, const Parcel* parcel);

}  // namespace dka::transport

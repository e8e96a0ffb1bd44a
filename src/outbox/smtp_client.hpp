#pragma once

#include <optional>
#include <string>

#include "dka/outbox/transport.hpp"

namespace dka::outbox {

struct SmtpServer {
    Relay relay;
    // Where to connect, if the name has been resolved already.
    std::optional<net::IpAddress> address;
    // Otherwise TLS is used if it works, unverified (RFC 7435).
    bool needs_verified_tls = false;
    std::string greeting_name;
};

// One conversation with one server. Without a parcel, it only greets and logs in.
Delivery talk_to(const SmtpServer& server, const Parcel* parcel);

// Tries each address of the server's host until one gives a final answer.
Delivery talk_to_any_address(SmtpServer server, const std::vector<net::IpAddress>& addresses, const Parcel* parcel);

}  // namespace dka::outbox

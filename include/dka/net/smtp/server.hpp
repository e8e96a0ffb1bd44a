#pragma once

#include "dka/base/base/live.hpp"
#include "dka/net/io/loop.hpp"
#include "dka/net/smtp/data_reader.hpp"
#include "dka/net/smtp/received.hpp"
#include "dka/net/smtp/settings.hpp"
#include "dka/net/tls/tls.hpp"

namespace dka::smtp {

// It is the highest that the limit on a message may be set to.
constexpr std::size_t largest_message = 32 * 1024 * 1024;

// Puts the dialogue on sockets. It must outlive its connections.
class Server {
public:
    Server(const Live<Settings>& settings, const Live<net::TlsIdentity>& identity, Receiver receiver);

    // Fits net::Accepted.
    void serve(net::Loop& loop, net::Socket socket, const net::IpAddress& peer);

private:
    class Connection;

    const Live<Settings>& settings_;
    const Live<net::TlsIdentity>& identity_;
    Receiver receiver_;
    QuotaTracker connections_;
    QuotaTracker message_memory_;
};

}  // namespace dka::smtp

#pragma once

#include "dka/base/live.hpp"
#include "dka/net/loop.hpp"
#include "dka/net/tls.hpp"
#include "dka/smtp/data_reader.hpp"
#include "dka/smtp/received.hpp"
#include "dka/smtp/settings.hpp"

namespace dka::smtp {

// What large messages may occupy together, and so also the highest limit for one.
constexpr std::size_t shared_message_memory = 32 * 1024 * 1024;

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
    net::ConnectionGate gate_;
    MessageMemory memory_{shared_message_memory};
};

}  // namespace dka::smtp

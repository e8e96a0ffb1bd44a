#pragma once

#include "dka/base/base/live.hpp"
#include "dka/net/io/loop.hpp"
#include "dka/net/smtp/data_reader.hpp"
#include "dka/net/smtp/received.hpp"
#include "dka/net/smtp/settings.hpp"
#include "dka/net/tls/tls.hpp"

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

#pragma once

#include <memory>
#include <string>
#include <vector>

#include <openssl/types.h>

#include "dka/base/base/files.hpp"
#include "dka/base/base/owned.hpp"

namespace dka::net {

void free_session(SSL* session);
using TlsSession = Owned<SSL, free_session>;

// What a server's certificate is checked against.
struct ServerIdentity {
    // Names or addresses, any of which will do. The first is sent as SNI.
    std::vector<std::string> names;
    // The data of usable TLSA records. If there are any, they take the place of the authorities.
    std::vector<std::string> tlsa;
    // Whether a certificate without alternative names may go by its common name.
    bool allows_common_name = true;
};

// The authorities that vouch for servers. Copies share one set, and any thread may use them.
class Authorities {
public:
    // The system's.
    Authorities();
    // Those of a PEM file alone, or the system's if the path is empty.
    static Result<Authorities> load(const Path& ca_file);

    // Empty for the system's.
    const std::string& pem() const;

    // Its handshake takes any certificate, so ask `check_server` before sending anything.
    TlsSession session_for(const ServerIdentity& server) const;
    // Whether a TLSA record can authenticate a mail server (RFC 7672 3.1).
    bool can_use_tlsa(std::string_view record) const;

private:
    struct Shared;
    std::shared_ptr<Shared> shared_;
};

// After the handshake. The error says what is wrong with the certificate.
Result<void> check_server(SSL* session);

}  // namespace dka::net

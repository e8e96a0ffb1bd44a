#pragma once

#include "dka/net/tls/tls.hpp"

namespace dka::acme {

// These two give DER.
std::string signing_request(const std::string& name, std::string_view key_pem);
std::string der_of(const net::ServerCertificate& certificate);

// RFC 9773 4.1. Empty if the certificate does not name its issuer's key.
std::string renewal_id(const net::ServerCertificate& certificate);

}  // namespace dka::acme

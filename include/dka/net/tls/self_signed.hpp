#pragma once

#include <span>
#include <string>

namespace dka::net {

// PEM texts.
struct IssuedCertificate {
    std::string certificate;
    std::string private_key;
    // What a client must trust.
    std::string authority;
};

// `names` are host names or addresses. Both kinds last a year.
IssuedCertificate self_signed_certificate(std::span<const std::string> names);
// From a new authority whose key is thrown away, so that trusting it vouches for nothing else.
IssuedCertificate trial_certificate(std::span<const std::string> names);
// What TLS-ALPN-01 shows (RFC 8737 3).
IssuedCertificate challenge_certificate(const std::string& name, std::string_view key_authorization);

}  // namespace dka::net

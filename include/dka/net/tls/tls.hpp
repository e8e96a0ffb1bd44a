#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <openssl/types.h>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/files.hpp"
#include "dka/net/tls/client_tls.hpp"

namespace dka::net {

struct CertificateFiles {
    Path certificate;
    Path private_key;
};

// Empty texts leave the choice to the system's policy.
struct TlsOptions {
    bool needs_1_3 = false;
    std::string ciphers;
    std::string groups;
};

// A certificate and key that fit each other, ready to serve. Copies are cheap.
class ServerCertificate {
public:
    static Result<ServerCertificate> load(const CertificateFiles& files, const TlsOptions& options);
    // From PEM texts. An error calls them by `names`.
    static Result<ServerCertificate> parse(std::string_view chain, std::string_view key, const TlsOptions& options,
                                           const CertificateFiles& names = {"the certificate", "the private key"});

    SSL_CTX* context() const { return context_.get(); }
    const X509* leaf() const;
    Time starts_at() const;
    Time expires_at() const;
    bool covers(std::string_view host) const;
    bool is_self_signed() const;
    // Differs whenever the chain that it came from does.
    const std::string& fingerprint() const { return fingerprint_; }

private:
    std::shared_ptr<SSL_CTX> context_;
    std::string fingerprint_;
};

// All that a server can show, chosen by the name that its client asks for.
struct TlsIdentity {
    // In order of preference. The first is also for any name that none covers.
    std::vector<ServerCertificate> certificates;
    // These go before them, by their names in lower case.
    std::map<std::string, ServerCertificate, std::less<>> by_name;
    // Only for a certificate authority that comes to validate its name (RFC 8737).
    std::optional<ServerCertificate> challenge;

    static Result<TlsIdentity> load(const std::vector<CertificateFiles>& files, const TlsOptions& options);

    // Null if none covers it.
    const ServerCertificate* find(std::string_view host) const;
    // That of the one that expires first.
    Time expires_at() const;
    std::string fingerprint() const;

    // The identity must outlast its handshake.
    TlsSession new_session() const;
};

// After the handshake, which is all that such a connection is for.
bool is_validation(const SSL* session);

}  // namespace dka::net

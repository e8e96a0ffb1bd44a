#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <openssl/types.h>

#include "dka/base/clock.hpp"
#include "dka/base/files.hpp"

namespace dka::net {

struct CertificateFiles {
    Path certificate;
    Path private_key;

    bool operator==(const CertificateFiles&) const = default;
};

// Empty texts leave the choice to the system's policy.
struct TlsOptions {
    bool needs_1_3 = false;
    std::string ciphers;
    std::string groups;
    // Chosen by SNI, for names that the first certificate does not cover.
    std::vector<CertificateFiles> more;
};

// A certificate and key that fit each other, ready to serve. A connection keeps the one that it began with.
class TlsIdentity {
public:
    static Result<TlsIdentity> load(const CertificateFiles& files, const TlsOptions& options);

    SSL_CTX* context() const { return context_.get(); }
    // That of the one that expires first.
    Time expires_at() const;
    bool covers(std::string_view host) const;
    bool is_self_signed() const;
    // Differs whenever the files that it came from do.
    const std::string& fingerprint() const { return fingerprint_; }

private:
    static Result<TlsIdentity> load_one(const CertificateFiles& files, const TlsOptions& options);
    static int choose_by_name(SSL* connection, int* alert, void* more);

    std::shared_ptr<SSL_CTX> context_;
    std::shared_ptr<std::vector<TlsIdentity>> more_ = std::make_shared<std::vector<TlsIdentity>>();
    std::string fingerprint_;
};

}  // namespace dka::net

#pragma once

#include <memory>
#include <string>
#include <string_view>

#include <openssl/types.h>

#include "dka/base/clock.hpp"
#include "dka/base/files.hpp"

namespace dka::net {

struct CertificateFiles {
    Path certificate;
    Path private_key;

    bool operator==(const CertificateFiles&) const = default;
};

// A certificate and key that fit each other, ready to serve. A connection keeps the one that it began with.
class TlsIdentity {
public:
    static Result<TlsIdentity> load(const CertificateFiles& files);

    SSL_CTX* context() const { return context_.get(); }
    Time expires_at() const;
    bool covers(std::string_view host) const;
    bool is_self_signed() const;

private:
    std::shared_ptr<SSL_CTX> context_;
};

}  // namespace dka::net

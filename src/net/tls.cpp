#include "dka/net/tls.hpp"

#include <algorithm>

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "dka/base/bio.hpp"
#include "dka/base/keys.hpp"

namespace dka::net {
namespace {

using Certificate = Owned<X509, X509_free>;

constexpr std::size_t largest_pem_file = 1024 * 1024;

Result<void> configure(SSL_CTX* context, const TlsOptions& options) {
    const int oldest = options.needs_1_3 ? TLS1_3_VERSION : TLS1_2_VERSION;
    if (SSL_CTX_get_min_proto_version(context) < oldest) {
        SSL_CTX_set_min_proto_version(context, oldest);
    }
    if (!options.ciphers.empty() && SSL_CTX_set_cipher_list(context, options.ciphers.c_str()) != 1) {
        return fail("the TLS ciphers \"{}\" cannot be used: {}", options.ciphers, crypto::take_error());
    }
    if (!options.groups.empty() && SSL_CTX_set1_groups_list(context, options.groups.c_str()) != 1) {
        return fail("the TLS groups \"{}\" cannot be used: {}", options.groups, crypto::take_error());
    }
    // No sessions: a lookup is usually a client's only request, resumption would link its lookups, and Microsoft's
    // mail servers have aborted STARTTLS on receiving a ticket.
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS | SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_NO_AUTO_CHAIN);
    SSL_CTX_set_read_ahead(context, 1);
    return {};
}

Result<void> use_chain(SSL_CTX* context, std::string_view pem) {
    const crypto::Bio stream = crypto::reading(pem);
    const Certificate leaf(PEM_read_bio_X509(stream.get(), nullptr, nullptr, nullptr));
    if (!leaf || SSL_CTX_use_certificate(context, leaf.get()) != 1) {
        return fail("it holds no usable PEM certificate ({})", crypto::take_error());
    }
    while (const Certificate issuer{PEM_read_bio_X509(stream.get(), nullptr, nullptr, nullptr)}) {
        if (SSL_CTX_add1_chain_cert(context, issuer.get()) != 1) {
            return fail("its chain cannot be used ({})", crypto::take_error());
        }
    }
    if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) {
        return fail("its chain is damaged or cut short ({})", crypto::take_error());
    }
    ERR_clear_error();
    return {};
}

bool is_for(const SSL_CTX* context, std::string_view host) {
    return X509_check_host(SSL_CTX_get0_certificate(context), host.data(), host.size(), 0, nullptr) == 1;
}

}  // namespace

Result<TlsIdentity> TlsIdentity::load(const CertificateFiles& files, const TlsOptions& options) {
    auto identity = load_one(files, options);
    if (!identity || options.more.empty()) {
        return identity;
    }
    for (const CertificateFiles& other_files : options.more) {
        auto other = load_one(other_files, options);
        if (!other) {
            return other;
        }
        identity->fingerprint_ += other->fingerprint_;
        identity->more_->push_back(std::move(*other));
    }
    SSL_CTX_set_tlsext_servername_callback(identity->context(), &TlsIdentity::choose_by_name);
    SSL_CTX_set_tlsext_servername_arg(identity->context(), identity->more_.get());
    return identity;
}

int TlsIdentity::choose_by_name(SSL* connection, int* /*alert*/, void* more) {
    const char* name = SSL_get_servername(connection, TLSEXT_NAMETYPE_host_name);
    if (name != nullptr && !is_for(SSL_get_SSL_CTX(connection), name)) {
        const auto& others = *static_cast<const std::vector<TlsIdentity>*>(more);
        const auto fitting = std::ranges::find_if(others, [&](const TlsIdentity& other) { return other.covers(name); });
        if (fitting != others.end()) {
            SSL_set_SSL_CTX(connection, fitting->context());
        }
    }
    return SSL_TLSEXT_ERR_OK;
}

Result<TlsIdentity> TlsIdentity::load_one(const CertificateFiles& files, const TlsOptions& options) {
    const auto chain = read_text_file(files.certificate, largest_pem_file);
    const auto key_text = read_text_file(files.private_key, largest_pem_file);
    if (!chain || !key_text) {
        return fail("{}", !chain ? chain.error() : key_text.error());
    }
    TlsIdentity identity;
    identity.context_.reset(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
    SSL_CTX* context = identity.context();
    if (context == nullptr) {
        return fail("cannot set up TLS: {}", crypto::take_error());
    }
    if (const auto configured = configure(context, options); !configured) {
        return fail("{}", configured.error());
    }
    identity.fingerprint_ = crypto::sha256(*chain);
    if (const auto used = use_chain(context, *chain); !used) {
        return fail("{}: {}", files.certificate.string(), used.error());
    }
    const auto key = crypto::read_private_key(*key_text);
    if (!key) {
        return fail("{}: {}", files.private_key.string(), key.error());
    }
    if (SSL_CTX_use_PrivateKey(context, key->get()) != 1 || SSL_CTX_check_private_key(context) != 1) {
        ERR_clear_error();
        return fail("{} is not the key of {}", files.private_key.string(), files.certificate.string());
    }
    return identity;
}

Time TlsIdentity::expires_at() const {
    std::tm fields{};
    ASN1_TIME_to_tm(X509_get0_notAfter(SSL_CTX_get0_certificate(context())), &fields);
    Time first = from_unix(timegm(&fields));
    for (const TlsIdentity& other : *more_) {
        first = std::min(first, other.expires_at());
    }
    return first;
}

bool TlsIdentity::covers(std::string_view host) const {
    return is_for(context(), host) ||
           std::ranges::any_of(*more_, [&](const TlsIdentity& other) { return other.covers(host); });
}

bool TlsIdentity::is_self_signed() const {
    return X509_self_signed(SSL_CTX_get0_certificate(context()), 0) == 1;
}

}  // namespace dka::net

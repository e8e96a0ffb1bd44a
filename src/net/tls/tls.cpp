#include "dka/net/tls/tls.hpp"

#include <algorithm>

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "dka/base/base/bio.hpp"
#include "dka/base/base/bytes.hpp"
#include "dka/base/base/keys.hpp"
#include "dka/base/base/text.hpp"

namespace dka::net {
namespace {

using Certificate = Owned<X509, X509_free>;

constexpr std::size_t largest_pem_file = 1024 * 1024;

// As a list of protocols, with the length in front.
constexpr std::string_view validation_protocol =
    "\x0A"
    "acme-tls/1";

// Asio takes a session's application data for its own.
int identity_index() {
    static const int index = SSL_get_ex_new_index(0, nullptr, nullptr, nullptr, nullptr);
    return index;
}

const TlsIdentity& identity_of(const SSL* session) {
    return *static_cast<const TlsIdentity*>(SSL_get_ex_data(session, identity_index()));
}

bool shows_challenge(const SSL* session) {
    const auto& challenge = identity_of(session).challenge;
    return challenge && SSL_get_SSL_CTX(session) == challenge->context();
}

// OpenSSL calls these three in this order.
int notice_validation(SSL* session, int* /*alert*/, void* /*unused*/) {
    const unsigned char* list = nullptr;
    std::size_t size = 0;
    if (const auto& challenge = identity_of(session).challenge;
        challenge &&
        SSL_client_hello_get0_ext(session, TLSEXT_TYPE_application_layer_protocol_negotiation, &list, &size) == 1 &&
        size > 2 && as_text(list, size).substr(2) == validation_protocol) {
        SSL_set_SSL_CTX(session, challenge->context());
    }
    return SSL_CLIENT_HELLO_SUCCESS;
}

int choose_by_name(SSL* session, int* /*alert*/, void* /*unused*/) {
    const TlsIdentity& identity = identity_of(session);
    const char* name = SSL_get_servername(session, TLSEXT_NAMETYPE_host_name);
    if (shows_challenge(session)) {
        return name != nullptr && identity.challenge->covers(name) ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_ALERT_FATAL;
    }
    const bool has_choice = identity.certificates.size() + identity.by_name.size() > 1;
    if (const ServerCertificate* fitting = name != nullptr && has_choice ? identity.find(name) : nullptr) {
        SSL_set_SSL_CTX(session, fitting->context());
    }
    return SSL_TLSEXT_ERR_OK;
}

int choose_protocol(SSL* session, const unsigned char** chosen, unsigned char* size, const unsigned char* /*offered*/,
                    unsigned int /*offered_size*/, void* /*unused*/) {
    *chosen = byte_data(validation_protocol.substr(1));
    *size = validation_protocol.size() - 1;
    return shows_challenge(session) ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_NOACK;
}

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
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_mode(context, SSL_MODE_NO_AUTO_CHAIN);
    SSL_CTX_set_read_ahead(context, 1);
    SSL_CTX_set_client_hello_cb(context, notice_validation, nullptr);
    SSL_CTX_set_tlsext_servername_callback(context, choose_by_name);
    SSL_CTX_set_alpn_select_cb(context, choose_protocol, nullptr);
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

Time time_of(const ASN1_TIME* time) {
    std::tm fields{};
    ASN1_TIME_to_tm(time, &fields);
    return from_unix(timegm(&fields));
}

}  // namespace

Result<ServerCertificate> ServerCertificate::load(const CertificateFiles& files, const TlsOptions& options) {
    const auto chain = read_text_file(files.certificate, largest_pem_file);
    const auto key = read_text_file(files.private_key, largest_pem_file);
    if (!chain || !key) {
        return fail("{}", !chain ? chain.error() : key.error());
    }
    return parse(*chain, *key, options, files);
}

Result<ServerCertificate> ServerCertificate::parse(std::string_view chain, std::string_view key_text,
                                                   const TlsOptions& options, const CertificateFiles& names) {
    ServerCertificate made;
    made.context_.reset(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
    SSL_CTX* context = made.context();
    if (context == nullptr) {
        return fail("cannot set up TLS: {}", crypto::take_error());
    }
    if (const auto configured = configure(context, options); !configured) {
        return fail("{}", configured.error());
    }
    made.fingerprint_ = crypto::sha256(chain);
    if (const auto used = use_chain(context, chain); !used) {
        return fail("{}: {}", names.certificate.string(), used.error());
    }
    const auto key = crypto::read_private_key(key_text);
    if (!key) {
        return fail("{}: {}", names.private_key.string(), key.error());
    }
    if (SSL_CTX_use_PrivateKey(context, key->get()) != 1 || SSL_CTX_check_private_key(context) != 1) {
        ERR_clear_error();
        return fail("{} is not the key of {}", names.private_key.string(), names.certificate.string());
    }
    return made;
}

const X509* ServerCertificate::leaf() const {
    return SSL_CTX_get0_certificate(context());
}

Time ServerCertificate::starts_at() const {
    return time_of(X509_get0_notBefore(leaf()));
}

Time ServerCertificate::expires_at() const {
    return time_of(X509_get0_notAfter(leaf()));
}

bool ServerCertificate::covers(std::string_view host) const {
    return X509_check_host(SSL_CTX_get0_certificate(context()), host.data(), host.size(), 0, nullptr) == 1;
}

bool ServerCertificate::is_self_signed() const {
    return X509_self_signed(SSL_CTX_get0_certificate(context()), 0) == 1;
}

Result<TlsIdentity> TlsIdentity::load(const std::vector<CertificateFiles>& files, const TlsOptions& options) {
    TlsIdentity identity;
    for (const CertificateFiles& each : files) {
        auto certificate = ServerCertificate::load(each, options);
        if (!certificate) {
            return fail("{}", certificate.error());
        }
        identity.certificates.push_back(std::move(*certificate));
    }
    return identity;
}

const ServerCertificate* TlsIdentity::find(std::string_view host) const {
    if (const auto named = by_name.find(to_lower(host)); named != by_name.end()) {
        return &named->second;
    }
    const auto fitting = std::ranges::find_if(certificates, [&](const auto& each) { return each.covers(host); });
    return fitting != certificates.end() ? &*fitting : nullptr;
}

Time TlsIdentity::expires_at() const {
    Time first = Time::max();
    for (const ServerCertificate& each : certificates) {
        first = std::min(first, each.expires_at());
    }
    for (const auto& [name, each] : by_name) {
        first = std::min(first, each.expires_at());
    }
    return first;
}

std::string TlsIdentity::fingerprint() const {
    std::string all;
    for (const ServerCertificate& each : certificates) {
        all += each.fingerprint();
    }
    return all;
}

TlsSession TlsIdentity::new_session() const {
    TlsSession session(SSL_new(certificates.at(0).context()));
    if (!session || SSL_set_ex_data(session.get(), identity_index(), const_cast<TlsIdentity*>(this)) != 1) {
        throw Failure("cannot set up TLS: {}", crypto::take_error());
    }
    return session;
}

bool is_validation(const SSL* session) {
    return shows_challenge(session);
}

}  // namespace dka::net

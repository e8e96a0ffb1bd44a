#include "dka/net/tls/client_tls.hpp"

#include <mutex>

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "dka/base/base/bio.hpp"
#include "dka/base/base/bytes.hpp"
#include "dka/net/io/ip.hpp"

namespace dka::net {
namespace {

using Context = Owned<SSL_CTX, SSL_CTX_free>;

constexpr std::size_t largest_ca_file = 4 * 1024 * 1024;
constexpr char dane_trust_anchor = 2;
constexpr char dane_end_entity = 3;

void require(bool is_done) {
    if (!is_done) {
        throw Failure("cannot set up TLS: {}", crypto::take_error());
    }
}

Context new_context() {
    Context context(SSL_CTX_new(TLS_client_method()));
    require(context && SSL_CTX_dane_enable(context.get()) > 0);
    if (SSL_CTX_get_min_proto_version(context.get()) < TLS1_2_VERSION) {
        SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
    }
    SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION);
    // RFC 7672 3.2.1
    SSL_CTX_dane_set_flags(context.get(), DANE_FLAG_NO_DANE_EE_NAMECHECKS);
    return context;
}

Result<void> add_authorities(SSL_CTX* context, std::string_view pem) {
    X509_STORE* store = SSL_CTX_get_cert_store(context);
    // The file may name an intermediate authority, or the server's own certificate.
    X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
    const crypto::Bio stream = crypto::reading(pem);
    std::size_t count = 0;
    while (const Owned<X509, X509_free> authority{PEM_read_bio_X509_AUX(stream.get(), nullptr, nullptr, nullptr)}) {
        require(X509_STORE_add_cert(store, authority.get()) == 1);
        ++count;
    }
    if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) {
        return fail("certificate {} in it is damaged or cut short ({})", count + 1, crypto::take_error());
    }
    ERR_clear_error();
    return count > 0 ? Result<void>() : fail("it holds no PEM certificate");
}

bool add_tlsa(SSL* session, std::string_view record) {
    if (record.size() < 4 || (record[0] != dane_trust_anchor && record[0] != dane_end_entity)) {
        return false;
    }
    const unsigned char* bytes = byte_data(record);
    const int added = SSL_dane_tlsa_add(session, bytes[0], bytes[1], bytes[2], bytes + 3, record.size() - 3);
    require(added >= 0);
    ERR_clear_error();
    return added > 0;
}

}  // namespace

void free_session(SSL* session) {
    SSL_free(session);
}

struct Authorities::Shared {
    std::string pem;
    Context context;
    std::once_flag has_context;

    TlsSession new_session() {
        // Reading the system's authorities is slow, and many users never need them.
        std::call_once(has_context, [&] {
            if (!context) {
                context = new_context();
                SSL_CTX_set_default_verify_paths(context.get());
            }
        });
        TlsSession session(SSL_new(context.get()));
        require(session != nullptr);
        return session;
    }
};

Authorities::Authorities() : shared_(std::make_shared<Shared>()) {}

Result<Authorities> Authorities::load(const Path& ca_file) {
    Authorities authorities;
    if (ca_file.empty()) {
        return authorities;
    }
    auto pem = read_text_file(ca_file, largest_ca_file);
    if (!pem) {
        return fail("{}", pem.error());
    }
    Shared& shared = *authorities.shared_;
    shared.pem = std::move(*pem);
    shared.context = new_context();
    if (const auto added = add_authorities(shared.context.get(), shared.pem); !added) {
        return fail("{}: {}", ca_file.string(), added.error());
    }
    return authorities;
}

const std::string& Authorities::pem() const {
    return shared_->pem;
}

TlsSession Authorities::session_for(const ServerIdentity& server) const {
    TlsSession session = shared_->new_session();
    SSL* tls = session.get();
    SSL_set_hostflags(tls, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS |
                               (server.allows_common_name ? 0 : X509_CHECK_FLAG_NEVER_CHECK_SUBJECT));
    const std::string& first_name = server.names.at(0);
    if (parse_ip(first_name)) {
        require(X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(tls), first_name.c_str()) == 1);
        return session;
    }
    require(SSL_set_tlsext_host_name(tls, first_name.c_str()) == 1);
    if (!server.tlsa.empty()) {
        require(SSL_dane_enable(tls, first_name.c_str()) > 0);
    }
    // Without one, OpenSSL would turn to the authorities.
    for (const std::string& record : server.tlsa) {
        require(add_tlsa(tls, record));
    }
    for (const std::string& name : server.names) {
        require(X509_VERIFY_PARAM_add1_host(SSL_get0_param(tls), name.data(), name.size()) == 1);
    }
    return session;
}

bool Authorities::can_use_tlsa(std::string_view record) const {
    const TlsSession session = shared_->new_session();
    require(SSL_dane_enable(session.get(), "invalid") > 0);
    return add_tlsa(session.get(), record);
}

Result<void> check_server(SSL* session) {
    // Without a certificate, the result would read as success.
    if (SSL_get0_peer_certificate(session) == nullptr) {
        return fail("it shows no certificate");
    }
    const long result = SSL_get_verify_result(session);
    if (result == X509_V_ERR_DANE_NO_MATCH) {
        return fail("its certificate matches none of its TLSA records");
    }
    if (result == X509_V_ERR_HOSTNAME_MISMATCH || result == X509_V_ERR_IP_ADDRESS_MISMATCH) {
        return fail("its certificate is for another name");
    }
    return result == X509_V_OK ? Result<void>()
                               : fail("its certificate is not trusted ({})", X509_verify_cert_error_string(result));
}

}  // namespace dka::net

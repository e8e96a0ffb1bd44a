#include "dka/net/tls/self_signed.hpp"

#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "dka/base/base/bio.hpp"
#include "dka/base/base/bytes.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/keys.hpp"
#include "dka/net/io/ip.hpp"

namespace dka::net {
namespace {

using Certificate = Owned<X509, X509_free>;
using Extensions = std::vector<std::pair<const char*, std::string>>;

void require_made(bool succeeded) {
    if (!succeeded) {
        throw Failure("cannot make a certificate: {}", crypto::take_error());
    }
}

// Without an issuer, it signs itself.
Certificate issue(std::string_view title, const crypto::Key& key, const Extensions& extensions, X509* issuer,
                  const crypto::Key& issuer_key) {
    constexpr long day = 24L * 60 * 60;
    Certificate owned(X509_new());
    X509* certificate = owned.get();
    require_made(certificate != nullptr);
    issuer = issuer != nullptr ? issuer : certificate;
    require_made(
        X509_set_version(certificate, X509_VERSION_3) == 1 &&
        ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate), from_big_endian(crypto::random_bytes(8))) == 1 &&
        X509_gmtime_adj(X509_getm_notBefore(certificate), -day) != nullptr &&
        X509_gmtime_adj(X509_getm_notAfter(certificate), 365 * day) != nullptr &&
        X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), "CN", MBSTRING_ASC, byte_data(title),
                                   static_cast<int>(title.size()), -1, 0) == 1 &&
        X509_set_issuer_name(certificate, X509_get_subject_name(issuer)) == 1 &&
        X509_set_pubkey(certificate, key.get()) == 1);
    X509V3_CTX context;
    X509V3_set_ctx(&context, issuer, certificate, nullptr, nullptr, 0);
    for (const auto& [kind, value] : extensions) {
        const Owned<X509_EXTENSION, X509_EXTENSION_free> extension(
            X509V3_EXT_conf(nullptr, &context, kind, value.c_str()));
        require_made(extension && X509_add_ext(certificate, extension.get(), -1) == 1);
    }
    require_made(X509_sign(certificate, issuer_key.get(), EVP_sha256()) > 0);
    return owned;
}

Extensions for_server(std::span<const std::string> names) {
    std::string list;
    for (const std::string& name : names) {
        list += fmt::format("{}{}:{}", list.empty() ? "" : ",", parse_ip(name) ? "IP" : "DNS", name);
    }
    return {{SN_basic_constraints, "critical,CA:FALSE"},
            {SN_ext_key_usage, "serverAuth"},
            {SN_subject_key_identifier, "hash"},
            {SN_authority_key_identifier, "keyid"},
            {SN_subject_alt_name, list}};
}

std::string pem_of(const Certificate& certificate) {
    return crypto::written_by([&](BIO* stream) { return PEM_write_bio_X509(stream, certificate.get()); });
}

IssuedCertificate self_signed(const Extensions& extensions) {
    const crypto::Key key = crypto::generate_p256_key();
    const std::string pem = pem_of(issue("dkad self-signed", key, extensions, nullptr, key));
    return {pem, crypto::private_key_pem(key), pem};
}

}  // namespace

IssuedCertificate self_signed_certificate(std::span<const std::string> names) {
    return self_signed(for_server(names));
}

IssuedCertificate challenge_certificate(const std::string& name, std::string_view key_authorization) {
    constexpr const char* acme_identifier = "1.3.6.1.5.5.7.1.31";
    return self_signed({{SN_subject_alt_name, "DNS:" + name},
                        {acme_identifier, "critical,DER:0420" + hex_encode(crypto::sha256(key_authorization))}});
}

IssuedCertificate trial_certificate(std::span<const std::string> names) {
    const crypto::Key authority_key = crypto::generate_p256_key();
    const Certificate authority = issue("dkad trial authority", authority_key,
                                        {{SN_basic_constraints, "critical,CA:TRUE,pathlen:0"},
                                         {SN_key_usage, "critical,keyCertSign"},
                                         {SN_subject_key_identifier, "hash"}},
                                        nullptr, authority_key);
    const crypto::Key key = crypto::generate_p256_key();
    return {pem_of(issue("dkad trial", key, for_server(names), authority.get(), authority_key)),
            crypto::private_key_pem(key), pem_of(authority)};
}

}  // namespace dka::net

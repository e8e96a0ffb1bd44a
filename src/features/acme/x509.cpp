#include "x509.hpp"

#include <openssl/x509v3.h>

#include "dka/base/base/bio.hpp"
#include "dka/base/base/bytes.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/keys.hpp"

namespace dka::acme {
namespace {

void free_extensions(X509_EXTENSIONS* extensions) {
    sk_X509_EXTENSION_pop_free(extensions, X509_EXTENSION_free);
}

std::string_view bytes_of(const ASN1_STRING* string) {
    return as_text(ASN1_STRING_get0_data(string), ASN1_STRING_length(string));
}

}  // namespace

std::string signing_request(const std::string& name, std::string_view key_pem) {
    constexpr std::size_t longest_common_name = 64;
    const crypto::Key key = value_or_throw(crypto::read_private_key(key_pem));
    const Owned<X509_REQ, X509_REQ_free> request(X509_REQ_new());
    const Owned<X509_EXTENSION, X509_EXTENSION_free> names(
        X509V3_EXT_conf_nid(nullptr, nullptr, NID_subject_alt_name, ("DNS:" + name).c_str()));
    X509_EXTENSIONS* list = nullptr;
    const Owned<X509_EXTENSIONS, free_extensions> extensions(names ? X509v3_add_ext(&list, names.get(), -1) : nullptr);
    return crypto::written_by([&](BIO* stream) {
        const bool is_made = request && extensions && X509_REQ_add_extensions(request.get(), extensions.get()) == 1 &&
                             (name.size() > longest_common_name ||
                              X509_NAME_add_entry_by_txt(X509_REQ_get_subject_name(request.get()), "CN", MBSTRING_ASC,
                                                         byte_data(name), -1, -1, 0) == 1) &&
                             X509_REQ_set_pubkey(request.get(), key.get()) == 1 &&
                             X509_REQ_sign(request.get(), key.get(), EVP_sha256()) > 0;
        return is_made ? i2d_X509_REQ_bio(stream, request.get()) : 0;
    });
}

std::string der_of(const net::ServerCertificate& certificate) {
    return crypto::written_by([&](BIO* stream) { return i2d_X509_bio(stream, certificate.leaf()); });
}

std::string renewal_id(const net::ServerCertificate& certificate) {
    const Owned<AUTHORITY_KEYID, AUTHORITY_KEYID_free> issuer(static_cast<AUTHORITY_KEYID*>(
        X509_get_ext_d2i(certificate.leaf(), NID_authority_key_identifier, nullptr, nullptr)));
    if (!issuer || issuer->keyid == nullptr) {
        return {};
    }
    // OpenSSL keeps the number without the zero that keeps it positive in DER.
    std::string serial(bytes_of(X509_get0_serialNumber(certificate.leaf())));
    serial.insert(0, serial.empty() || (serial.front() & 0x80) != 0 ? 1 : 0, '\0');
    return base64url_encode(bytes_of(issuer->keyid)) + '.' + base64url_encode(serial);
}

}  // namespace dka::acme

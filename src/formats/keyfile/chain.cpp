#include "chain.hpp"

#include <set>

#include <openssl/err.h>
#include <openssl/pkcs7.h>
#include <openssl/x509.h>

#include "der.hpp"
#include "dka/base/base/fields.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"
#include "found_keys.hpp"

namespace dka::keyfile {
namespace {

// A mail's signature has the same form, but it has signers, and is nothing that the sender chose to publish.
Fields certificates_in_pkcs7(std::string_view bytes) {
    constexpr std::string_view signed_data = "\x06\x09\x2A\x86\x48\x86\xF7\x0D\x01\x07\x02";
    if (!contains(bytes.substr(0, 6 + signed_data.size()), signed_data)) {
        return {};
    }
    const unsigned char* start = byte_data(bytes);
    const Owned<PKCS7, PKCS7_free> bundle(d2i_PKCS7(nullptr, &start, static_cast<long>(bytes.size())));
    ERR_clear_error();
    const PKCS7_SIGNED* content = bundle && PKCS7_type_is_signed(bundle) ? bundle->d.sign : nullptr;
    if (content == nullptr || sk_PKCS7_SIGNER_INFO_num(content->signer_info) > 0) {
        return {};
    }
    Fields certificates;
    for (int index = 0; index < sk_X509_num(content->cert); ++index) {
        const X509* certificate = sk_X509_value(content->cert, index);
        std::string& encoded = certificates.emplace_back(std::max(i2d_X509(certificate, nullptr), 0), '\0');
        unsigned char* end = byte_data(encoded);
        i2d_X509(certificate, &end);
    }
    return certificates;
}

Fields certificates_in_der(std::string_view bytes) {
    Fields certificates = certificates_in_pkcs7(bytes);
    for (const der::Element& element : der::elements_in(der::certified_fields(bytes).empty() ? "" : bytes)) {
        certificates.emplace_back(element.whole);
    }
    std::erase_if(certificates, [](const std::string& each) { return der::certified_fields(each).empty(); });
    return certificates;
}

Fields certificates_in_text(std::string_view text) {
    Fields certificates;
    bool has_others = false;
    for_each_piece(text, [&](const Piece& piece) {
        Fields found = piece.block && piece.block->bytes ? certificates_in_der(*piece.block->bytes) : Fields();
        has_others = has_others || (found.empty() && (piece.key || piece.block));
        std::ranges::move(found, std::back_inserter(certificates));
    });
    return has_others ? Fields() : certificates;
}

// The certificate between an authority's and the owner's may be missing, so the names alone do not tell.
void put_owner_first(Fields& certificates) {
    constexpr std::string_view basic_constraints = "\x55\x1D\x13";
    std::set<std::string, std::less<>> issuers;
    for (const std::string& each : certificates) {
        if (const auto fields = der::certified_fields(each);
            fields[der::issuer_field].whole != fields[der::subject_field].whole) {
            issuers.emplace(fields[der::issuer_field].whole);
        }
    }
    std::ranges::stable_sort(certificates, {}, [&](const std::string& each) {
        const auto fields = der::certified_fields(each);
        const std::string_view subject = fields[der::subject_field].whole;
        const auto constraints = der::extension_of(basic_constraints, fields);
        const bool is_authority = !constraints.empty() && constraints.front().whole == "\x01\x01\xFF";
        return std::tuple(is_authority, subject == fields[der::issuer_field].whole && is_authority,
                          issuers.contains(subject));
    });
}

}  // namespace

std::optional<std::string> as_chain(std::string_view file) {
    Fields certificates = certificates_in_der(file);
    if (certificates.size() == 1 && file.starts_with(certificates.front())) {
        return certificates.front();
    }
    if (certificates.empty() && file.find('\0') == file.npos) {
        certificates = certificates_in_text(file);
    }
    put_owner_first(certificates);
    std::string chain;
    for (const std::string& each : certificates) {
        chain += as_block("CERTIFICATE", each);
    }
    return chain.empty() ? std::nullopt : std::optional(chain);
}

}  // namespace dka::keyfile

#include "smime.hpp"

#include <openssl/cms.h>
#include <openssl/err.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/owned.hpp"

namespace dka::mime {

std::optional<std::string> signed_content(std::string_view der) {
    const unsigned char* bytes = byte_data(der);
    const Owned<CMS_ContentInfo, CMS_ContentInfo_free> cms(d2i_CMS_ContentInfo(nullptr, &bytes, std::ssize(der)));
    const bool is_signed = cms && OBJ_obj2nid(CMS_get0_type(cms.get())) == NID_pkcs7_signed;
    ASN1_OCTET_STRING* const* content = is_signed ? CMS_get0_content(cms.get()) : nullptr;
    ERR_clear_error();
    if (content == nullptr || *content == nullptr) {
        return std::nullopt;
    }
    return std::string(as_text(ASN1_STRING_get0_data(*content), ASN1_STRING_length(*content)));
}

}  // namespace dka::mime

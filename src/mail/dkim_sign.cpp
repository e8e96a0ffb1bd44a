#include <openssl/evp.h>

#include "dka/base/bytes.hpp"
#include "dka/base/encoding.hpp"
#include "dka/base/keys.hpp"
#include "dka/base/text.hpp"
#include "dka/mail/dkim.hpp"
#include "opendkim.hpp"

namespace dka::mail::dkim {
namespace {

DKIM_LIB* signing_library() {
    static const Library library = [] {
        // One list for both: oversigning a field that is not signed silently gives a bad signature.
        static std::array<const char*, 14> fields{
            "From",         "To",           "Subject",                   "Date",           "Message-ID", "In-Reply-To", "References",
            "Reply-To", "MIME-Version", "Content-Type", "Content-Transfer-Encoding", "Auto-Submitted", "DKA-Result", nullptr};
        Library opened = open_library(DKIM_LIBFLAGS_NONE);
        for (const int option : {DKIM_OPTS_SIGNHDRS, DKIM_OPTS_OVERSIGNHDRS}) {
            if (dkim_options(opened.get(), DKIM_OP_SETOPT, option, static_cast<void*>(fields.data()), sizeof(char**)) != DKIM_STAT_OK) {
                throw Failure("libopendkim refuses the list of fields to sign");
            }
        }
        return opened;
    }();
    return library.get();
}

}  // namespace

Result<Signer> Signer::load(const Domain& domain, std::string selector, std::string_view private_key_pem) {
    const auto key = crypto::read_private_key(private_key_pem);
    if (!key) {
        return tl::unexpected(key.error());
    }
    if (EVP_PKEY_is_a(key->get(), "RSA") != 1 || EVP_PKEY_get_bits(key->get()) < 1024) {
        return fail("it must be an RSA key of at least 1024 bits, which every receiver can check");
    }
    Signer signer;
    signer.domain_ = domain.str();
    signer.selector_ = std::move(selector);
    signer.private_key_ = crypto::private_key_pem(*key);
    signer.record_text_ = "v=DKIM1; k=rsa; p=" + base64_encode(crypto::public_key_der(*key));
    return signer;
}

std::string Signer::sign(std::string_view message) const {
    DKIM_STAT status = DKIM_STAT_OK;
    std::string key = private_key_;
    const Job job(dkim_sign(signing_library(), byte_data(selector_), nullptr, byte_data(key), byte_data(selector_),
                            byte_data(domain_), DKIM_CANON_RELAXED, DKIM_CANON_RELAXED, DKIM_SIGN_RSASHA256, -1, &status));
    const std::string_view name = "DKIM-Signature: ";
    unsigned char* value = nullptr;
    std::size_t size = 0;
    if (!job || !feed(job.get(), message) || dkim_eom(job.get(), nullptr) != DKIM_STAT_OK ||
        dkim_getsighdr_d(job.get(), name.size(), &value, &size) != DKIM_STAT_OK) {
        const char* error = job ? dkim_geterror(job.get()) : nullptr;
        throw Failure("cannot sign a mail: {}", error != nullptr ? error : dkim_getresultstr(status));
    }
    return fmt::format("{}{}\r\n{}", name, with_crlf(as_text(value, size)), message);
}

std::string Signer::record_name() const {
    return selector_ + "._domainkey." + domain_;
}

}  // namespace dka::mail::dkim

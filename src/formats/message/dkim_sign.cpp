#include <openssl/evp.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/clock.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/wrap.hpp"
#include "dka/formats/message/dkim.hpp"
#include "dka/formats/message/dkim_forms.hpp"
#include "dka/formats/message/headers.hpp"

namespace dka::message::dkim {
namespace {

constexpr std::array<std::string_view, 13> signed_fields{"from",
                                                         "to",
                                                         "subject",
                                                         "date",
                                                         "message-id",
                                                         "in-reply-to",
                                                         "references",
                                                         "reply-to",
                                                         "mime-version",
                                                         "content-type",
                                                         "auto-submitted",
                                                         "dka-result",
                                                         "content-transfer-encoding"};

}  // namespace

Result<Signer> Signer::load(const Domain& domain, std::string selector, std::string_view private_key_pem) {
    auto key = crypto::read_private_key(private_key_pem);
    if (!key) {
        return tl::unexpected(key.error());
    }
    if (EVP_PKEY_is_a(key->get(), "RSA") != 1 || EVP_PKEY_get_bits(key->get()) < 1024) {
        return fail("it must be an RSA key of at least 1024 bits, which every receiver can check");
    }
    Signer signer;
    signer.domain_ = domain.str();
    signer.selector_ = std::move(selector);
    signer.record_text_ = "v=DKIM1; k=rsa; p=" + base64_encode(crypto::public_key_der(*key));
    signer.key_ = std::make_shared<const crypto::Key>(std::move(*key));
    return signer;
}

std::string Signer::sign(std::string_view message, Route route) const {
    std::string_view body = message;
    const Headers headers = value_or_throw(Headers::take(body));
    std::string covered;
    std::string names;
    for (const std::string_view name : signed_fields) {
        // Amazon SES, for one, writes these two afresh, which would break the signature.
        if (route == Route::relayed && (name == "date" || name == "message-id")) {
            continue;
        }
        if (headers.has(name)) {
            covered += canonical_field(fmt::format("{}:{}", name, value_or_throw(headers.only(name))), Canon::relaxed) +
                       "\r\n";
            names.append(name).append(" : ");
        }
        // Naming a field once more than it occurs keeps anyone from adding another.
        names.append(name).append(name == signed_fields.back() ? ";" : " : ");
    }
    const std::string body_hash = base64_encode(crypto::sha256(canonical_body(body, Canon::simple)));
    std::string value = with_crlf(wrap(fmt::format("v=1; a=rsa-sha256; c=relaxed/simple; d={}; s={}; t={}; h={} bh={};",
                                                   domain_, selector_, to_unix(SystemClock().now()), names, body_hash),
                                       60, " ")) +
                        " b=";
    const std::string signature =
        base64_encode(crypto::sign_sha256(*key_, covered + canonical_field("DKIM-Signature:" + value, Canon::relaxed)));
    constexpr std::size_t line_length = 72;
    for (std::size_t start = 0; start < signature.size(); start += line_length) {
        value.append(start > 0 ? " " : "").append(signature, start, line_length).append("\r\n");
    }
    return fmt::format("DKIM-Signature:{}{}", value, message);
}

std::string Signer::record_name() const {
    return selector_ + "._domainkey." + domain_;
}

}  // namespace dka::message::dkim

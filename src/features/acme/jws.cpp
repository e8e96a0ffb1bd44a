#include "jws.hpp"

#include <openssl/bn.h>
#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/evp.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"

namespace dka::acme {
namespace {

void require(bool succeeded) {
    if (!succeeded) {
        throw Failure("cannot sign a request: {}", crypto::take_error());
    }
}

// RFC 7518 3.4 and 6.2.1.2: leading zeros stay.
std::string padded(const BIGNUM* number) {
    std::string bytes(32, '\0');
    require(BN_bn2binpad(number, byte_data(bytes), static_cast<int>(bytes.size())) > 0);
    return bytes;
}

std::string coordinate(const crypto::Key& key, const char* name) {
    BIGNUM* found = nullptr;
    require(EVP_PKEY_get_bn_param(key.get(), name, &found) == 1);
    return base64url_encode(padded(Owned<BIGNUM, BN_free>(found).get()));
}

std::string es256(const crypto::Key& key, std::string_view text) {
    const std::string der = crypto::sign_sha256(key, text);
    const unsigned char* start = byte_data(der);
    const Owned<ECDSA_SIG, ECDSA_SIG_free> signature(d2i_ECDSA_SIG(nullptr, &start, std::ssize(der)));
    require(signature != nullptr);
    return padded(ECDSA_SIG_get0_r(signature.get())) + padded(ECDSA_SIG_get0_s(signature.get()));
}

template <class Sign>
std::string signed_by(Sign sign, const JsonObject& header, std::string_view payload) {
    const std::string head = base64url_encode(header.str());
    const std::string body = base64url_encode(payload);
    return JsonObject()
        .text("protected", head)
        .text("payload", body)
        .text("signature", base64url_encode(sign(head + '.' + body)))
        .str();
}

}  // namespace

std::string SigningKey::jwk() const {
    return JsonObject()
        .text("crv", "P-256")
        .text("kty", "EC")
        .text("x", coordinate(key_, OSSL_PKEY_PARAM_EC_PUB_X))
        .text("y", coordinate(key_, OSSL_PKEY_PARAM_EC_PUB_Y))
        .str();
}

std::string SigningKey::key_authorization(std::string_view token) const {
    return fmt::format("{}.{}", token, base64url_encode(crypto::sha256(jwk())));
}

std::string SigningKey::sign(JsonObject header, std::string_view payload) const {
    return signed_by([&](std::string_view text) { return es256(key_, text); }, header.text("alg", "ES256"), payload);
}

std::string external_binding(const ExternalAccount& account, const SigningKey& key, std::string_view url) {
    return signed_by([&](std::string_view text) { return crypto::hmac("SHA256", account.mac_key, text); },
                     JsonObject().text("alg", "HS256").text("kid", account.id).text("url", url), key.jwk());
}

}  // namespace dka::acme

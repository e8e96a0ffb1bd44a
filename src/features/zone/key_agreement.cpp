#include "key_agreement.hpp"

#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"

namespace dka::zone {
namespace {

using Context = Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free>;

// A host key, protocol 3, and RFC 6605's algorithm 13, whose key is the two coordinates.
constexpr std::string_view key_header("\x02\x00\x03\x0D", 4);
constexpr std::size_t point_size = 64;
constexpr std::size_t secret_size = 32;

std::optional<std::string> derived_by(const Context& context) {
    std::string bytes(secret_size, '\0');
    std::size_t size = bytes.size();
    return EVP_PKEY_derive(context.get(), byte_data(bytes), &size) == 1 && size == secret_size ? std::optional(bytes)
                                                                                               : std::nullopt;
}

std::optional<std::string> shared_secret(const crypto::Key& own, const std::string& point) {
    const crypto::Key peer(EVP_PKEY_new());
    const Context context(EVP_PKEY_CTX_new(own.get(), nullptr));
    const bool is_ready = peer && context && EVP_PKEY_copy_parameters(peer.get(), own.get()) == 1 &&
                          EVP_PKEY_set1_encoded_public_key(peer.get(), byte_data(point), point.size()) == 1 &&
                          EVP_PKEY_derive_init(context.get()) == 1 &&
                          EVP_PKEY_derive_set_peer(context.get(), peer.get()) == 1;
    return is_ready ? derived_by(context) : std::nullopt;
}

std::optional<std::string> hkdf(std::string_view secret, std::string_view salt, std::string_view info) {
    const Context context(EVP_PKEY_CTX_new_id(EVP_PKEY_HKDF, nullptr));
    const bool is_ready =
        context && EVP_PKEY_derive_init(context.get()) == 1 &&
        EVP_PKEY_CTX_set_hkdf_md(context.get(), EVP_sha256()) == 1 &&
        EVP_PKEY_CTX_set1_hkdf_key(context.get(), byte_data(secret), static_cast<int>(secret.size())) == 1 &&
        EVP_PKEY_CTX_set1_hkdf_salt(context.get(), byte_data(salt), static_cast<int>(salt.size())) == 1 &&
        EVP_PKEY_CTX_add1_hkdf_info(context.get(), byte_data(info), static_cast<int>(info.size())) == 1;
    return is_ready ? derived_by(context) : std::nullopt;
}

}  // namespace

KeyAgreement::KeyAgreement() : key_(crypto::generate_p256_key()), nonce_(crypto::random_bytes(secret_size)) {}

std::string KeyAgreement::key_record() const {
    const std::string der = crypto::public_key_der(key_);
    return std::string(key_header) + der.substr(der.size() - point_size);
}

std::optional<std::string> KeyAgreement::derive(std::string_view server_key_record,
                                                std::string_view server_nonce) const {
    if (server_key_record.size() != key_header.size() + point_size || server_key_record[3] != key_header[3]) {
        return std::nullopt;
    }
    const auto secret = shared_secret(key_, '\x04' + std::string(server_key_record.substr(key_header.size())));
    ERR_clear_error();
    return secret ? hkdf(*secret, nonce_ + std::string(server_nonce), "IETF-TKEY-ECDH") : std::nullopt;
}

}  // namespace dka::zone

#include "dka/base/base/keys.hpp"

#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/pem.h>

#include "dka/base/base/bio.hpp"
#include "dka/base/base/bytes.hpp"

namespace dka::crypto {
namespace {

Key generated(EVP_PKEY* key) {
    if (key == nullptr) {
        throw Failure("cannot generate a key: {}", take_error());
    }
    return Key(key);
}

std::string sign(const Key& key, const EVP_MD* hash, std::string_view text) {
    const Owned<EVP_MD_CTX, EVP_MD_CTX_free> context(EVP_MD_CTX_new());
    std::string signature(EVP_PKEY_get_size(key.get()), '\0');
    std::size_t size = signature.size();
    if (!context || EVP_DigestSignInit(context.get(), nullptr, hash, nullptr, key.get()) != 1 ||
        EVP_DigestSign(context.get(), byte_data(signature), &size, byte_data(text), text.size()) != 1) {
        throw Failure("cannot sign: {}", take_error());
    }
    signature.resize(size);
    return signature;
}

}  // namespace

void free_key(EVP_PKEY* key) {
    EVP_PKEY_free(key);
}

Key generate_rsa_key() {
    return generated(EVP_PKEY_Q_keygen(nullptr, nullptr, "RSA", std::size_t{2048}));
}

Key generate_p256_key() {
    return generated(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"));
}

Key ed25519_key_from(std::string_view seed) {
    return generated(EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, nullptr, byte_data(seed), seed.size()));
}

std::string sign_sha256(const Key& key, std::string_view text) {
    return sign(key, EVP_sha256(), text);
}

std::string sign_eddsa(const Key& key, std::string_view text) {
    return sign(key, nullptr, text);
}

bool verifies_eddsa(std::string_view public_key, std::string_view signature, std::string_view text) {
    const Key signer(EVP_PKEY_new_raw_public_key(public_key.size() == 32 ? EVP_PKEY_ED25519 : EVP_PKEY_ED448, nullptr,
                                                 byte_data(public_key), public_key.size()));
    const Owned<EVP_MD_CTX, EVP_MD_CTX_free> context(EVP_MD_CTX_new());
    const bool is_good =
        signer && context && EVP_DigestVerifyInit(context.get(), nullptr, nullptr, nullptr, signer.get()) == 1 &&
        EVP_DigestVerify(context.get(), byte_data(signature), signature.size(), byte_data(text), text.size()) == 1;
    ERR_clear_error();
    return is_good;
}

Result<Key> read_private_key(std::string_view pem) {
    const auto no_passphrase = [](char*, int, int, void*) { return -1; };
    Key key(PEM_read_bio_PrivateKey(reading(pem).get(), nullptr, no_passphrase, nullptr));
    if (!key) {
        return fail("it holds no unencrypted PEM private key ({})", take_error());
    }
    return key;
}

std::string private_key_pem(const Key& key) {
    return written_by(
        [&](BIO* out) { return PEM_write_bio_PrivateKey(out, key.get(), nullptr, nullptr, 0, nullptr, nullptr); });
}

std::string public_key_der(const Key& key) {
    return written_by([&](BIO* out) { return i2d_PUBKEY_bio(out, key.get()); });
}

std::string bare_public_key(const Key& key) {
    std::string bytes(EVP_PKEY_get_size(key.get()), '\0');
    std::size_t size = bytes.size();
    if (EVP_PKEY_get_raw_public_key(key.get(), byte_data(bytes), &size) != 1) {
        throw Failure("cannot read a public key: {}", take_error());
    }
    return bytes.substr(0, size);
}

}  // namespace dka::crypto

#include "dka/base/keys.hpp"

#include <openssl/evp.h>
#include <openssl/pem.h>

#include "dka/base/bio.hpp"

namespace dka::crypto {
namespace {

Key generated(EVP_PKEY* key) {
    if (key == nullptr) {
        throw Failure("cannot generate a key: {}", take_error());
    }
    return Key(key);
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

}  // namespace dka::crypto

#pragma once

#include <string>
#include <string_view>

#include <openssl/types.h>

#include "dka/base/base/owned.hpp"
#include "dka/base/base/result.hpp"

namespace dka::crypto {

void free_key(EVP_PKEY* key);
using Key = Owned<EVP_PKEY, free_key>;

Key generate_rsa_key();
Key generate_p256_key();
// From 32 secret bytes.
Key ed25519_key_from(std::string_view seed);

// PKCS #1 for RSA, and DER for ECDSA.
std::string sign_sha256(const Key& key, std::string_view text);
std::string sign_eddsa(const Key& key, std::string_view text);
// Ed25519 or Ed448, by the size of the bare key.
bool verifies_eddsa(std::string_view public_key, std::string_view signature, std::string_view text);

// Refuses an encrypted key rather than asking for its passphrase.
Result<Key> read_private_key(std::string_view pem);
std::string private_key_pem(const Key& key);
// SubjectPublicKeyInfo.
std::string public_key_der(const Key& key);
// Of an Ed25519 or Ed448 key.
std::string bare_public_key(const Key& key);

}  // namespace dka::crypto

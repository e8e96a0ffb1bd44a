#pragma once

#include <string_view>

namespace dka {

// Whether these bytes are a secret key in a well-known form: PEM, DER (PKCS #1, PKCS #8, SEC 1), OpenPGP, OpenSSH,
// PuTTY, age or JWK. Keys are otherwise opaque, so each test is narrow enough that random bytes pass it.
bool is_private_key(std::string_view bytes);

}  // namespace dka

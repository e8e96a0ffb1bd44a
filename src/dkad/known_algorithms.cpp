#include <map>
#include <string>

#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>

#include "dka/base/owned.hpp"
#include "libcrypto.hpp"

// libssl asks these two questions again in each handshake, the first a dozen times, and has no option to keep the
// answers. They cannot change, as dkad loads no provider but those of OpenSSL's own config.

EVP_KDF* EVP_KDF_fetch(OSSL_LIB_CTX* libctx, const char* algorithm, const char* properties) {
    static const auto fetch = dka::dkad::in_libcrypto<decltype(EVP_KDF_fetch)>("EVP_KDF_fetch");
    if (libctx == nullptr && properties == nullptr && algorithm != nullptr &&
        std::string_view(algorithm) == OSSL_KDF_NAME_TLS1_3_KDF) {
        static const dka::Owned<EVP_KDF, EVP_KDF_free> known(fetch(nullptr, algorithm, nullptr));
        if (known && EVP_KDF_up_ref(known.get()) == 1) {
            return known.get();
        }
    }
    return fetch(libctx, algorithm, properties);
}

// An RSA key can limit its own digests; one on a curve cannot. A refusal is not kept, as it may be for want of memory.
int EVP_PKEY_digestsign_supports_digest(EVP_PKEY* pkey, OSSL_LIB_CTX* libctx, const char* name, const char* propq) {
    static const auto ask =
        dka::dkad::in_libcrypto<decltype(EVP_PKEY_digestsign_supports_digest)>("EVP_PKEY_digestsign_supports_digest");
    if (libctx != nullptr || propq != nullptr || name == nullptr || pkey == nullptr ||
        EVP_PKEY_get_id(pkey) != EVP_PKEY_EC) {
        return ask(pkey, libctx, name, propq);
    }
    thread_local std::map<std::string, int> answers;
    int& answer = answers[name];
    if (answer != 1) {
        answer = ask(pkey, libctx, name, propq);
    }
    return answer;
}

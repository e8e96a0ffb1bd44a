#include <array>

#include <openssl/evp.h>

#include "dka/base/owned.hpp"
#include "dka/base/text.hpp"
#include "libcrypto.hpp"

// Before 3.4, OpenSSL multiplies a peer's point by the order of its curve, which costs as much as the key exchange. On
// a curve of prime order, every point but infinity passes that, so RFC 8446 4.2.8.2 does not ask for it, and later
// versions leave it out. libssl has no option for this, but calls this function in place of libcrypto's.
#if !OPENSSL_VERSION_PREREQ(3, 4)

namespace {

bool has_prime_order(const EVP_PKEY* key) {
    std::array<char, 32> curve{};
    return EVP_PKEY_get_base_id(key) == EVP_PKEY_EC &&
           EVP_PKEY_get_group_name(key, curve.data(), curve.size(), nullptr) == 1 &&
           dka::is_among(std::string_view(curve.data()), dka::dkad::nist_curves);
}

}  // namespace

int EVP_PKEY_derive_set_peer(EVP_PKEY_CTX* ctx, EVP_PKEY* peer) {
    if (ctx == nullptr || peer == nullptr || !has_prime_order(peer)) {
        return EVP_PKEY_derive_set_peer_ex(ctx, peer, 1);
    }
    // That the point is in range, on the curve, and not infinity.
    const dka::Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free> check(
        EVP_PKEY_CTX_new_from_pkey(EVP_PKEY_CTX_get0_libctx(ctx), peer, EVP_PKEY_CTX_get0_propq(ctx)));
    return check && EVP_PKEY_public_check_quick(check.get()) == 1 ? EVP_PKEY_derive_set_peer_ex(ctx, peer, 0) : -1;
}

#endif

#include <openssl/bn.h>
#include <openssl/err.h>
#include <openssl/evp.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/keys.hpp"
#include "secrets.hpp"

// WireGuard writes both halves of a key as 32 bare bytes. Every public key is a point of prime order, and only one in
// eight secret ones looks like that.
namespace dka::keyfile {
namespace {

constexpr std::size_t curve_size = 32;

// This scalar is five times the group's order, less one (RFC 7748 4.1), which clamping leaves alone. So it maps a point
// of that order to its negative, which has the same u, and any other point elsewhere.
bool has_prime_order(std::string_view u) {
    const std::string scalar = hex_decode("a023cdd083ef5bb82f10d62e59e15a6800000000000000000000000000000050").value();
    const crypto::Key own(EVP_PKEY_new_raw_private_key(EVP_PKEY_X25519, nullptr, byte_data(scalar), scalar.size()));
    const crypto::Key point(EVP_PKEY_new_raw_public_key(EVP_PKEY_X25519, nullptr, byte_data(u), u.size()));
    const Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(EVP_PKEY_CTX_new(own.get(), nullptr));
    std::string product(curve_size, '\0');
    std::size_t size = product.size();
    const bool is_done = EVP_PKEY_derive_init(context.get()) == 1 &&
                         EVP_PKEY_derive_set_peer(context.get(), point.get()) == 1 &&
                         EVP_PKEY_derive(context.get(), byte_data(product), &size) == 1;
    ERR_clear_error();
    return is_done && product == u;
}

// RFC 7748 4.1 maps a point of Ed25519 to one of X25519, of the same order, by u = (1 + y) / (1 - y).
std::string montgomery_u_of(std::string_view y) {
    using Number = Owned<BIGNUM, BN_free>;
    const Owned<BN_CTX, BN_CTX_free> context(BN_CTX_new());
    const Number prime(BN_new());
    const Number above(BN_lebin2bn(byte_data(y), curve_size, nullptr));
    const Number below(BN_new());
    std::string u(curve_size, '\0');
    const bool is_done = BN_set_bit(prime.get(), 255) == 1 && BN_sub_word(prime.get(), 19) == 1 &&
                         BN_mod_sub(below.get(), BN_value_one(), above.get(), prime.get(), context.get()) == 1 &&
                         BN_add_word(above.get(), 1) == 1 &&
                         BN_mod_inverse(below.get(), below.get(), prime.get(), context.get()) != nullptr &&
                         BN_mod_mul(above.get(), above.get(), below.get(), prime.get(), context.get()) == 1 &&
                         BN_bn2lebinpad(above.get(), byte_data(u), curve_size) > 0;
    return is_done ? u : "";
}

}  // namespace

bool is_secret_of_wireguard(std::string_view text) {
    constexpr std::size_t letters = 44;
    const std::string key = trim(text).size() == letters ? base64_decode(trim(text)).value_or("") : "";
    const bool is_clamped = key.size() == curve_size && (key.front() & 0x07) == 0 && (key.back() & 0xC0) == 0x40;
    return is_clamped && !has_prime_order(key) && !has_prime_order(montgomery_u_of(key));
}

}  // namespace dka::keyfile

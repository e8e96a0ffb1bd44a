#include "dka/apertoid/keys.hpp"

#include <openssl/err.h>
#include <openssl/evp.h>

#include "dka/base/bytes.hpp"
#include "dka/base/encoding.hpp"
#include "dka/base/keys.hpp"
#include "dka/base/text.hpp"

namespace dka::apertoid {

std::optional<std::string> ed25519_key_in(std::string_view file) {
    using namespace std::string_view_literals;
    // Both encodings are a fixed prefix and then the key: RFC 8410 §4 and RFC 8709 §4.
    constexpr auto der_prefix = "\x30\x2A\x30\x05\x06\x03\x2B\x65\x70\x03\x21\x00"sv;
    constexpr auto ssh_prefix = "\0\0\0\x0Bssh-ed25519\0\0\0\x20"sv;

    std::string bytes(file);
    std::string_view text = trim(file);
    if (take_prefix(text, "-----BEGIN PUBLIC KEY-----")) {
        bytes = base64_decode(without_spaces(take_until(text, '-'))).value_or("");
    } else if (take_prefix(text, "ssh-ed25519 ")) {
        bytes = base64_decode(trim(take_until(text, ' '))).value_or("");
    }
    std::string_view key = bytes;
    const bool is_ed25519 = file.size() == key_size || take_prefix(key, der_prefix) || take_prefix(key, ssh_prefix);
    return is_ed25519 && key.size() == key_size ? std::optional<std::string>(key) : std::nullopt;
}

bool proves_rotation(std::string_view old_key, std::string_view new_key, std::string_view signature) {
    const crypto::Key signer(
        EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, nullptr, byte_data(old_key), old_key.size()));
    const Owned<EVP_MD_CTX, EVP_MD_CTX_free> context(EVP_MD_CTX_new());
    const bool is_good =
        signer && context && EVP_DigestVerifyInit(context.get(), nullptr, nullptr, nullptr, signer.get()) == 1 &&
        EVP_DigestVerify(context.get(), byte_data(signature), signature.size(), byte_data(new_key), new_key.size()) ==
            1;
    ERR_clear_error();
    return is_good;
}

}  // namespace dka::apertoid

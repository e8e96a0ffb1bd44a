#include "dka/formats/apertoid/keys.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/keys.hpp"
#include "dka/base/base/text.hpp"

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
        bytes = base64_decode(text.substr(0, text.find_first_of(" \t\r\n"))).value_or("");
    }
    std::string_view key = bytes;
    const bool is_ed25519 = file.size() == key_size || take_prefix(key, der_prefix) || take_prefix(key, ssh_prefix);
    return is_ed25519 && key.size() == key_size ? std::optional<std::string>(key) : std::nullopt;
}

bool proves_rotation(std::string_view old_key, std::string_view new_key, std::string_view signature) {
    return crypto::verifies_eddsa(old_key, signature, new_key);
}

}  // namespace dka::apertoid

#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace dka::apertoid {

constexpr std::size_t key_size = 32;
constexpr std::size_t signature_size = 64;

// The raw key in a file that is raw, DER, PEM or an OpenSSH line.
std::optional<std::string> ed25519_key_in(std::string_view file);

// Whether the holder of the old key signed the new one.
bool proves_rotation(std::string_view old_key, std::string_view new_key, std::string_view signature);

}  // namespace dka::apertoid

#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace dka {

std::string base64_encode(std::string_view bytes);
// Padded RFC 4648 §4 base64 and nothing else, not even a line break.
std::optional<std::string> base64_decode(std::string_view text);
bool is_base64_letter(char c);
// RFC 4648 §5, without padding.
std::string base64url_encode(std::string_view bytes);
// In either alphabet, with or without padding.
std::optional<std::string> base64url_decode(std::string_view text);

std::string hex_encode(std::string_view bytes);
// Pairs of digits in either case, and nothing else.
std::optional<std::string> hex_decode(std::string_view text);

// RFC 3986: everything but unreserved characters is escaped, and a plus is a plus.
std::string percent_encode(std::string_view text);
std::optional<std::string> percent_decode(std::string_view text);

// A JSON string with its quotes. Bytes that are not UTF-8 become U+FFFD.
std::string json_quote(std::string_view text);

}  // namespace dka

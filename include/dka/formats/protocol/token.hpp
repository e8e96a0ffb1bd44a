#pragma once

#include <functional>
#include <string>
#include <string_view>

// What a token looks like, and keeping tokens out of others' text. A mask is as many asterisks as it hides.
namespace dka {

// Of letters and digits.
constexpr std::size_t token_length = 40;

// Masks every word that is long enough to hold a token, and has letters of both cases as no fingerprint does.
std::string mask_tokens(std::string_view text);

// The same for an answer to `message`, which may quote a token of it cut short, broken up or in another case.
std::string mask_tokens(std::string_view text, std::string_view message);

// For a mail, whose base64 is full of such words: masks only those that `is_token` knows. It sees through
// quoted-printable.
std::string mask_tokens_if(std::string_view mail, const std::function<bool(std::string_view)>& is_token);

}  // namespace dka

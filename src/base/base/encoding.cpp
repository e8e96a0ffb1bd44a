#include "dka/base/base/encoding.hpp"

#include <array>
#include <charconv>

#include <glib.h>
#include <openssl/evp.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka {
namespace {

// A table, because random letters defeat branch prediction and an import checks hundreds of megabytes of them.
constexpr auto base64_letters = [] {
    std::array<bool, 256> table{};
    for (char c = 0; c < 127; ++c) {
        table.at(c) = is_alnum(c) || c == '+' || c == '/';
    }
    return table;
}();

}  // namespace

std::string base64_encode(std::string_view bytes) {
    std::string text((bytes.size() + 2) / 3 * 4 + 1, '\0');
    text.resize(EVP_EncodeBlock(byte_data(text), byte_data(bytes), static_cast<int>(bytes.size())));
    return text;
}

bool is_base64_letter(char c) {
    return base64_letters[static_cast<unsigned char>(c)];
}

std::optional<std::string> base64_decode(std::string_view text) {
    const std::size_t padding = text.ends_with("==") ? 2 : text.ends_with('=') ? 1 : 0;
    const auto is_letter = [](char c) { return is_base64_letter(c); };
    if (text.size() % 4 != 0 || !std::ranges::all_of(text.substr(0, text.size() - padding), is_letter)) {
        return std::nullopt;
    }
    std::string bytes(text.size() / 4 * 3, '\0');
    if (!text.empty() && EVP_DecodeBlock(byte_data(bytes), byte_data(text), static_cast<int>(text.size())) < 0) {
        return std::nullopt;
    }
    bytes.erase(bytes.size() - padding);
    return bytes;
}

std::string base64url_encode(std::string_view bytes) {
    std::string text = base64_encode(bytes);
    std::ranges::replace(text, '+', '-');
    std::ranges::replace(text, '/', '_');
    std::erase(text, '=');
    return text;
}

std::optional<std::string> base64url_decode(std::string_view text) {
    std::string letters(text);
    std::ranges::replace(letters, '-', '+');
    std::ranges::replace(letters, '_', '/');
    return base64_decode(letters.append((4 - letters.size() % 4) % 4, '='));
}

std::string hex_encode(std::string_view bytes) {
    constexpr std::string_view digits = "0123456789abcdef";
    std::string text;
    text.reserve(bytes.size() * 2);
    for (const char byte : bytes) {
        text += digits[(byte >> 4) & 15];
        text += digits[byte & 15];
    }
    return text;
}

std::optional<std::string> hex_decode(std::string_view text) {
    if (text.size() % 2 != 0 || !std::ranges::all_of(text, is_hex_digit)) {
        return std::nullopt;
    }
    std::string bytes(text.size() / 2, '\0');
    for (std::size_t index = 0; index < bytes.size(); ++index) {
        const std::string_view digits = text.substr(2 * index, 2);
        std::from_chars(digits.begin(), digits.end(), byte_data(bytes)[index], 16);
    }
    return bytes;
}

std::string percent_encode(std::string_view text) {
    return Owned<char, g_free>(g_uri_escape_bytes(byte_data(text.empty() ? "" : text), text.size(), nullptr)).get();
}

std::optional<std::string> percent_decode(std::string_view text) {
    const Owned<GBytes, g_bytes_unref> bytes(
        g_uri_unescape_bytes(text.empty() ? "" : text.data(), std::ssize(text), nullptr, nullptr));
    if (!bytes) {
        return std::nullopt;
    }
    gsize size = 0;
    const auto* data = static_cast<const char*>(g_bytes_get_data(bytes.get(), &size));
    return std::string(data, data + size);
}

std::string json_quote(std::string_view text) {
    std::string quoted = "\"";
    const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
    while (!text.empty()) {
        if (const std::size_t plain = std::ranges::find_if_not(text, is_plain) - text.begin(); plain > 0) {
            quoted += text.substr(0, plain);
            text.remove_prefix(plain);
            continue;
        }
        const char32_t character = take_character(text).value_or(0xFFFD);
        if (character == '"' || character == '\\') {
            quoted += '\\';
        }
        if (is_control(character)) {
            quoted += fmt::format("\\u{:04x}", static_cast<unsigned>(character));
        } else {
            append_utf8(quoted, character);
        }
    }
    return quoted + '"';
}

}  // namespace dka

#include "dka/base/unicode.hpp"

#include <array>

#include "dka/base/text.hpp"

namespace dka {
namespace {

constexpr bool is_surrogate(char32_t unit) {
    return unit >= 0xD800 && unit <= 0xDFFF;
}

void append_escaped(std::string& text, std::string_view bytes) {
    for (const char byte : bytes) {
        text += fmt::format("\\x{:02x}", static_cast<unsigned char>(byte));
    }
}

}  // namespace

std::optional<char32_t> take_character(std::string_view& rest) {
    const auto lead = static_cast<unsigned char>(rest.front());
    rest.remove_prefix(1);
    if (lead < 0x80) {
        return lead;
    }
    const std::size_t following = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : 1;
    if (lead < 0xC2 || lead > 0xF4 || rest.size() < following) {
        return std::nullopt;
    }
    char32_t character = lead & (0x3FU >> following);
    for (const char byte : rest.substr(0, following)) {
        if ((byte & 0xC0) != 0x80) {
            return std::nullopt;
        }
        character = (character << 6) | (byte & 0x3F);
    }
    constexpr std::array<char32_t, 4> smallest{0, 0x80, 0x800, 0x10000};
    if (character < smallest.at(following) || character > 0x10FFFF || is_surrogate(character)) {
        return std::nullopt;
    }
    rest.remove_prefix(following);
    return character;
}

void append_utf8(std::string& text, char32_t character) {
    if (character > 0x10FFFF || is_surrogate(character)) {
        character = 0xFFFD;
    }
    const unsigned following = character < 0x80 ? 0 : character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
    constexpr std::array<char32_t, 4> lead{0, 0xC0, 0xE0, 0xF0};
    text += static_cast<char>(lead.at(following) | (character >> (6 * following)));
    for (unsigned left = following; left > 0; --left) {
        text += static_cast<char>(0x80 | ((character >> (6 * (left - 1))) & 0x3F));
    }
}

bool is_utf8(std::string_view text) {
    while (!text.empty()) {
        if (!take_character(text)) {
            return false;
        }
    }
    return true;
}

bool is_control(char32_t character) {
    return character < 0x20 || (character >= 0x7F && character <= 0x9F) || character == 0x061C || character == 0x200E ||
           character == 0x200F || (character >= 0x2028 && character <= 0x202E) ||
           (character >= 0x2066 && character <= 0x2069);
}

std::string printable(std::string_view text) {
    std::string safe;
    while (!text.empty()) {
        const std::string_view before = text;
        const auto character = take_character(text);
        const std::string_view bytes = before.substr(0, before.size() - text.size());
        if (character && !is_control(*character)) {
            safe += bytes;
        } else {
            append_escaped(safe, bytes);
        }
    }
    return safe;
}

std::string printable_ascii(std::string_view text, std::size_t limit) {
    std::string safe;
    for (const char byte : text.substr(0, limit)) {
        if (byte >= ' ' && byte <= '~') {
            safe += byte;
        } else {
            append_escaped(safe, {&byte, 1});
        }
    }
    safe.resize(std::min(safe.size(), limit));
    return safe;
}

Encoding take_encoding_mark(std::string_view& bytes) {
    if (take_prefix(bytes, "\xEF\xBB\xBF")) {
        return Encoding::utf8;
    }
    if (take_prefix(bytes, "\xFF\xFE")) {
        return Encoding::utf16le;
    }
    if (take_prefix(bytes, "\xFE\xFF")) {
        return Encoding::utf16be;
    }
    if (bytes.size() >= 4 && bytes[0] != 0 && bytes[1] == 0 && bytes[2] != 0 && bytes[3] == 0) {
        return Encoding::utf16le;
    }
    if (bytes.size() >= 4 && bytes[0] == 0 && bytes[1] != 0 && bytes[2] == 0 && bytes[3] != 0) {
        return Encoding::utf16be;
    }
    return Encoding::unmarked;
}

Result<std::string> utf16_to_utf8(std::string_view bytes, Encoding encoding) {
    const auto take_unit = [&]() -> char32_t {
        const char32_t first = static_cast<unsigned char>(bytes[0]);
        const char32_t second = static_cast<unsigned char>(bytes[1]);
        bytes.remove_prefix(2);
        return encoding == Encoding::utf16le ? (second << 8) | first : (first << 8) | second;
    };
    std::string text;
    while (bytes.size() >= 2) {
        char32_t character = take_unit();
        if (is_surrogate(character)) {
            const char32_t low = bytes.size() >= 2 ? take_unit() : 0;
            if (character > 0xDBFF || low < 0xDC00 || low > 0xDFFF) {
                return fail("the text is damaged UTF-16; save it as UTF-8");
            }
            character = 0x10000 + ((character - 0xD800) << 10) + (low - 0xDC00);
        }
        append_utf8(text, character);
    }
    if (!bytes.empty()) {
        return fail("the text is UTF-16 that ends in half a character; save it as UTF-8");
    }
    return text;
}

Result<std::string> decode_text(std::string_view bytes) {
    const Encoding encoding = take_encoding_mark(bytes);
    if (encoding == Encoding::utf16le || encoding == Encoding::utf16be) {
        return utf16_to_utf8(bytes, encoding);
    }
    return std::string(bytes);
}

std::string with_plain_spaces(std::string_view text) {
    return replace_all(text, "\u00A0", " ");
}

}  // namespace dka

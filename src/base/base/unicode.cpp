#include "dka/base/base/unicode.hpp"

#include <array>
#include <vector>

#include <glib.h>

#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"

namespace dka {
namespace {

void append_escaped(std::string& text, std::string_view bytes) {
    for (const char byte : bytes) {
        text += fmt::format("\\x{:02x}", static_cast<unsigned char>(byte));
    }
}

}  // namespace

// GLib takes a NUL for the end of a text, and here it is a character like any other. So GLib never gets one.
std::optional<char32_t> take_character(std::string_view& rest) {
    const gunichar character =
        rest.front() == '\0' ? 0 : g_utf8_get_char_validated(rest.data(), static_cast<gssize>(rest.size()));
    const bool is_valid = g_unichar_validate(character) == TRUE;
    rest.remove_prefix(is_valid ? g_unichar_to_utf8(character, nullptr) : 1);
    return is_valid ? std::optional<char32_t>(character) : std::nullopt;
}

void append_utf8(std::string& text, char32_t character) {
    std::array<char, 6> bytes{};
    text.append(bytes.data(),
                g_unichar_to_utf8(g_unichar_validate(character) == TRUE ? character : 0xFFFD, bytes.data()));
}

bool is_utf8(std::string_view text) {
    while (!text.empty()) {
        if (const std::string_view piece = take_until(text, '\0');
            g_utf8_validate_len(piece.data(), piece.size(), nullptr) == FALSE) {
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
    std::vector<gunichar2> units(bytes.size() / 2);
    bytes.copy(reinterpret_cast<char*>(units.data()), 2 * units.size());
    for (gunichar2& unit : units) {
        unit = encoding == Encoding::utf16le ? GUINT16_FROM_LE(unit) : GUINT16_FROM_BE(unit);
    }
    std::string text;
    for (auto start = units.begin(); start != units.end();) {
        const auto end = std::find(start, units.end(), 0);
        const Owned<char, g_free> piece(g_utf16_to_utf8(&*start, end - start, nullptr, nullptr, nullptr));
        if (!piece) {
            return fail("the text is damaged UTF-16; save it as UTF-8");
        }
        text.append(piece.get()).append(end == units.end() ? 0 : 1, '\0');
        start = end == units.end() ? end : end + 1;
    }
    if (bytes.size() % 2 != 0) {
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

#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "dka/base/base/result.hpp"

namespace dka {

// Takes one character off the front of a text that is not empty. At a byte that is not UTF-8, takes only that byte.
std::optional<char32_t> take_character(std::string_view& rest);
void append_utf8(std::string& text, char32_t character);
bool is_utf8(std::string_view text);

// Controls, line separators and the marks that reorder text.
bool is_control(char32_t character);
// Outside text made safe for a log or a terminal: controls and bytes that are not UTF-8 become \xNN.
std::string printable(std::string_view text);
// The same in ASCII, cut to `limit` bytes, for a protocol line.
std::string printable_ascii(std::string_view text, std::size_t limit);

enum class Encoding { unmarked, utf8, utf16le, utf16be };

// Tells by the byte-order mark, which it takes off, or by the zero bytes of UTF-16 that has none.
Encoding take_encoding_mark(std::string_view& bytes);
Result<std::string> utf16_to_utf8(std::string_view bytes, Encoding encoding);
// The text of a file however it was saved. Unmarked bytes pass through: their reader knows where to point at a bad one.
Result<std::string> decode_text(std::string_view bytes);
// Text that was copied from a web page may have no-break spaces in place of plain ones.
std::string with_plain_spaces(std::string_view text);

}  // namespace dka

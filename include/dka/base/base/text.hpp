#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// ASCII helpers that ignore the locale.
namespace dka {

constexpr bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

constexpr bool is_hex_digit(char c) {
    return is_digit(c) || (c >= 'a' && c <= 'f') || (c >= 'A' && c <= 'F');
}

constexpr bool is_alpha(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

constexpr bool is_alnum(char c) {
    return is_alpha(c) || is_digit(c);
}

constexpr bool is_space(char c) {
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

constexpr bool is_ascii(char c) {
    return static_cast<unsigned char>(c) < 0x80;
}

constexpr char to_lower(char c) {
    return c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c;
}

inline bool contains(std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
}

template <class Range>
bool contains_any(std::string_view text, const Range& parts) {
    return std::ranges::any_of(parts, [&](std::string_view part) { return contains(text, part); });
}

template <class Range, class Value>
bool is_among(const Value& value, const Range& range) {
    return std::find(std::begin(range), std::end(range), value) != std::end(range);
}

bool is_ascii(std::string_view text);
std::string to_lower(std::string_view text);
std::string to_upper(std::string_view text);
bool equals_nocase(std::string_view a, std::string_view b);
bool starts_with_nocase(std::string_view text, std::string_view prefix);

std::string_view trim_front(std::string_view text);
std::string_view trim(std::string_view text);
std::string without_spaces(std::string_view text);
std::string replace_all(std::string_view text, std::string_view old_part, std::string_view new_part);

// Takes the text before the first `separator` off `rest`, and the separator too. Without one, takes everything.
std::string_view take_until(std::string_view& rest, char separator);
// The same for a line that ends in LF or CRLF.
std::string_view take_line(std::string_view& rest);
// Takes `prefix` off `rest` if it is there.
bool take_prefix(std::string_view& rest, std::string_view prefix);

std::string join(std::span<const std::string> parts, std::string_view separator);
// Turns each lone CR or LF into CRLF.
std::string with_crlf(std::string_view text);
// Turns each CRLF or lone CR into LF.
std::string with_lf(std::string_view text);

// Decimal digits and nothing else.
std::optional<std::uint64_t> parse_number(std::string_view text);
// "512 KiB", for the largest unit that divides it.
std::string describe_size(std::uint64_t bytes);

// Insertions, deletions, substitutions and swaps of neighbours, ignoring case. Quadratic: for short words only.
std::size_t edit_distance(std::string_view a, std::string_view b);

}  // namespace dka

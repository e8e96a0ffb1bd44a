#include "dka/base/base/wrap.hpp"

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka {
namespace {

bool is_wide(char32_t c) {
    return (c >= 0x2E80 && c <= 0xA4CF) || (c >= 0xAC00 && c <= 0xD7A3) || (c >= 0xFF01 && c <= 0xFF60);
}

bool may_break_between(char32_t before, char32_t after) {
    constexpr std::u32string_view never_last = U"(「『（";
    constexpr std::u32string_view never_first = U").,:」』）、。：？！・ーっゃゅょァィゥェォッャュョ";
    return (is_wide(before) || is_wide(after)) && never_last.find(before) == never_last.npos &&
           never_first.find(after) == never_first.npos;
}

std::string_view take_unbreakable(std::string_view& word) {
    const std::string_view whole = word;
    for (char32_t before = 0; !word.empty();) {
        std::string_view rest = word;
        const char32_t next = take_character(rest).value_or('?');
        if (before != 0 && may_break_between(before, next)) {
            break;
        }
        before = next;
        word = rest;
    }
    return whole.substr(0, whole.size() - word.size());
}

}  // namespace

std::size_t columns_of(std::string_view text) {
    std::size_t columns = 0;
    while (!text.empty()) {
        columns += is_wide(take_character(text).value_or('?')) ? 2 : 1;
    }
    return columns;
}

std::string wrap(std::string_view paragraph, std::size_t width, std::string_view indent) {
    std::string wrapped;
    std::size_t column = 0;
    for (std::string_view word; !word.empty() || !paragraph.empty();) {
        const std::string_view gap = word.empty() ? " " : "";
        word = word.empty() ? take_until(paragraph, ' ') : word;
        const std::string_view piece = take_unbreakable(word);
        const std::size_t columns = columns_of(piece);
        if (column > 0 && column + gap.size() + columns > width) {
            wrapped += '\n';
            column = 0;
        }
        const std::string_view lead = column == 0 ? indent : gap;
        wrapped.append(lead).append(piece);
        column += lead.size() + columns;
    }
    return wrapped + '\n';
}

}  // namespace dka

#include "dka/formats/protocol/excerpt.hpp"

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/protocol/token.hpp"

namespace dka {

std::string excerpt_of(std::string_view words) {
    // The escape of a byte takes four.
    constexpr std::size_t most_bytes = longest_excerpt / 4 - 8;
    const std::string masked = mask_tokens(trim(words).substr(0, most_bytes + token_length));
    std::string_view rest = masked;
    while (!rest.empty() && masked.size() - rest.size() < most_bytes) {
        take_character(rest);
    }
    std::string text = masked.substr(0, masked.size() - rest.size());
    std::ranges::replace(text, '{', '(');
    std::ranges::replace(text, '}', ')');
    std::ranges::replace(text, '\t', ' ');
    return printable(text) + (rest.empty() ? "" : "...");
}

bool is_excerpt(std::string_view text) {
    return text.size() <= longest_excerpt && text.find_first_of("{}") == text.npos && printable(text) == text;
}

}  // namespace dka

#include "dka/formats/protocol/token.hpp"

#include <array>

#include "dka/base/base/text.hpp"

namespace dka {
namespace {

constexpr char mask = '*';
// Shorter pieces would also be found in innocent words.
constexpr std::size_t shortest_piece = 6;
// A letter of ours has one, and a few words of its signature look like one.
constexpr std::size_t most_tokens_of_message = 16;

// Takes the next run of letters and digits off `rest`, with any soft line breaks (RFC 2045 6.7) inside it.
std::string_view take_word(std::string_view& rest) {
    rest = {std::ranges::find_if(rest, is_alnum), rest.end()};
    const std::string_view start = rest;
    do {
        rest = {std::ranges::find_if_not(rest, is_alnum), rest.end()};
    } while (take_prefix(rest, "=\r\n"));
    return start.substr(0, start.size() - rest.size());
}

// Empty if the word is none. The digits of an escape such as =0A, %3d or %253D may cling to the front of a token.
std::string token_in(std::string_view word) {
    const std::string joined = word.size() >= token_length ? replace_all(word, "=\r\n", "") : "";
    const std::size_t digits = joined.size() - std::min(joined.size(), token_length);
    const bool has_shape = joined.size() >= token_length && is_among(digits, std::array{0U, 2U, 4U}) &&
                           std::ranges::all_of(joined.substr(0, digits), is_hex_digit);
    return has_shape ? joined.substr(digits) : "";
}

// With `hidden(word)` letters and digits masked at the end of each word.
std::string mask_words(std::string_view text, const std::function<std::size_t(std::string_view)>& hidden) {
    std::string masked(text);
    for (std::string_view rest = text; !rest.empty();) {
        std::size_t left = hidden(take_word(rest));
        for (std::size_t end = text.size() - rest.size(); left > 0; --end) {
            if (char& c = masked[end - 1]; is_alnum(c)) {
                c = mask;
                --left;
            }
        }
    }
    return masked;
}

}  // namespace

std::string mask_tokens(std::string_view text) {
    return mask_words(text, [](std::string_view word) -> std::size_t {
        const std::size_t size = std::ranges::count_if(word, is_alnum);
        return size >= token_length && to_lower(word) != word && to_upper(word) != word ? size : 0;
    });
}

std::string mask_tokens(std::string_view text, std::string_view message) {
    std::string masked = mask_tokens(text);
    const std::string lower = to_lower(text);
    for (std::size_t found = 0; !message.empty() && found < most_tokens_of_message;) {
        const std::string token = to_lower(token_in(take_word(message)));
        found += token.empty() ? 0 : 1;
        for (std::size_t start = 0; start + shortest_piece <= token.size(); ++start) {
            const std::string_view piece = std::string_view(token).substr(start, shortest_piece);
            for (std::size_t at = lower.find(piece); at != lower.npos; at = lower.find(piece, at + 1)) {
                masked.replace(at, piece.size(), piece.size(), mask);
            }
        }
    }
    return masked;
}

std::string mask_tokens_if(std::string_view mail, const std::function<bool(std::string_view)>& is_token) {
    return mask_words(mail, [&](std::string_view word) {
        const std::string token = token_in(word);
        return !token.empty() && is_token(token) ? token_length : 0;
    });
}

}  // namespace dka

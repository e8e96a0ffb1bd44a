#include "typed_words.hpp"

#include <set>

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/protocol/letters.hpp"
#include "quoting.hpp"
#include "traces.hpp"

namespace dka::jobs {
namespace {

// Less what people and their programs put around a word: spaces of any kind, quotes, a full stop, and the mark that
// Apple Mail leaves for an attachment.
std::string bare(std::string_view line) {
    constexpr std::u32string_view trappings =
        U" \t\r\u00A0\u200B\u200E\u200F\u202F\u3000\uFEFF\uFFFC\"'*.!“”„‘’«»「」。";
    std::u32string characters;
    while (!line.empty()) {
        characters += take_character(line).value_or('?');
    }
    characters.erase(characters.find_last_not_of(trappings) + 1);
    characters.erase(0, characters.find_first_not_of(trappings));
    std::string word;
    for (const char32_t character : characters) {
        // A Japanese keyboard types full-width letters.
        append_utf8(word, character >= U'Ａ' && character <= U'ｚ' ? character - U'Ａ' + 'A' : character);
    }
    return word;
}

// A gateway may put its label in front of the word, and a mail program its own words behind it.
std::optional<std::string_view> request_word_on(std::string_view line) {
    constexpr std::array additions{"sent from ", "get outlook ", "von meinem ", "envoyé de ", "enviado desde "};
    constexpr std::array attributions{" wrote:", " schrieb", " a écrit", " escribió"};
    const std::string lower = to_lower(bare(line));
    std::string_view text = lower;
    while (text.starts_with('[') && contains(text, "]")) {
        take_until(text, ']');
        text = trim_front(text);
    }
    const std::string first = bare(take_until(text, ' '));
    text = trim_front(text);
    const bool is_alone = text.empty() ||
                          std::ranges::any_of(additions, [&](const char* each) { return text.starts_with(each); }) ||
                          (contains_any(text, attributions) && text.ends_with(':'));
    for (const std::string_view word : {letters::publish_word, letters::add_word}) {
        if (is_alone && first == word) {
            return word;
        }
    }
    return std::nullopt;
}

// "Please do not publish" may have been wrapped before its last word.
bool ends_in_negation(std::string_view line) {
    const std::string lower = to_lower(line);
    const std::string_view last = std::string_view(lower).substr(lower.rfind(' ') + 1);
    return is_among(last, std::array{"not", "never", "don't", "don’t", "dont", "nicht", "no", "pas"});
}

class WordSearch {
public:
    void look_in(std::string_view text) {
        bool has_met_echo = false;
        for_each_passage(text, [&](std::string_view passage, bool is_quoted) {
            // Some programs repeat our letter without any mark.
            const std::size_t echo = passage.find(letters::token_label);
            take_lines(is_quoted || has_met_echo ? "" : passage.substr(0, echo));
            has_met_echo = has_met_echo || (!is_quoted && echo != passage.npos);
        });
        // Below an old mail that has no marks, only the very end can be told from it.
        text = trim(text);
        if (const auto word = request_word_on(text.substr(text.rfind('\n') + 1));
            word && contains(text, letters::token_label)) {
            take_lines(text.substr(text.rfind('\n', text.rfind('\n') - 1) + 1), true);
        }
    }

    TypedWords result() const {
        const auto first = request_word_on(first_line_);
        return {first || words_.size() != 1 ? first : *words_.begin(), first_line_};
    }

private:
    void take_lines(std::string_view lines, bool may_be_quoted = false) {
        for (std::string_view above; !lines.empty();) {
            const std::string_view line = trim(take_line(lines));
            if (const auto word = request_word_on(line); word && !ends_in_negation(above)) {
                words_.insert(*word);
            }
            if (first_line_.empty() && !may_be_quoted && !bare(line).empty()) {
                first_line_ = line;
            }
            above = line;
        }
    }

    std::set<std::string_view> words_;
    std::string first_line_;
};

}  // namespace

TypedWords TypedWords::in(std::span<const mime::Part> parts) {
    WordSearch search;
    for (const mime::Part& part : parts) {
        if (!part.is_enclosed && (!is_attachment(part) || is_rest_of_text(part))) {
            search.look_in(readable_text(part));
        }
    }
    return search.result();
}

}  // namespace dka::jobs

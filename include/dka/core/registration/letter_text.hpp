#pragma once

#include <string>
#include <utility>
#include <vector>

#include "dka/core/registration/screening.hpp"

namespace dka::registration {

// The text of a letter, translated and laid out.
class LetterText {
public:
    using Fields = std::vector<std::pair<Phrase, std::string>>;

    // It starts with the organization's name, if there is one.
    LetterText(language::Language language, const Policy& policy);
    LetterText(const Request& request, const Policy& policy) : LetterText(request.language, policy) {}

    // scripts/translate collects the texts of these calls.
    template <class... Args>
    LetterText& paragraph(fmt::format_string<const Args&...> pattern, const Args&... arguments) {
        return paragraphs(phrase(pattern, arguments...));
    }
    // One for each of its lines.
    LetterText& paragraphs(const Phrase& words);
    LetterText& step(int number, const Phrase& words);
    // Labels, and their values in a column. Those with an empty value are left out.
    LetterText& fields(const Fields& labelled);
    LetterText& verbatim(std::string_view lines);

    const std::string& str() const { return text_; }

private:
    language::Language language_;
    std::string text_;
};

}  // namespace dka::registration

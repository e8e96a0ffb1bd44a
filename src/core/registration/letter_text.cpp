#include "dka/core/registration/letter_text.hpp"

#include "dka/base/base/text.hpp"
#include "dka/base/base/wrap.hpp"

namespace dka::registration {
namespace {

// Leaves room for "> " within the 72 columns at which mail programs wrap a quotation.
constexpr std::size_t width = 68;

}  // namespace

LetterText::LetterText(language::Language language, const Policy& policy) : language_(language) {
    if (!policy.organization.empty()) {
        paragraph("This mail is from the key directory of {0}.", policy.organization);
    }
}

LetterText& LetterText::paragraphs(const Phrase& words) {
    const std::string lines = language_.say(words);
    for (std::string_view rest = lines; !rest.empty();) {
        verbatim(trim(wrap(take_line(rest), width)));
    }
    return *this;
}

LetterText& LetterText::step(int number, const Phrase& words) {
    return verbatim(fmt::format("{}. {}", number, trim(wrap(language_.say(words), width, "   "))));
}

LetterText& LetterText::fields(const Fields& labelled) {
    std::size_t widest = 0;
    for (const auto& [label, value] : labelled) {
        widest = std::max(widest, columns_of(language_.say(label)));
    }
    std::vector<std::string> lines;
    for (const auto& [label, value] : labelled) {
        if (const std::string name = language_.say(label); !value.empty()) {
            lines.push_back(fmt::format("   {}: {}{}", name, std::string(widest - columns_of(name), ' '), value));
        }
    }
    return verbatim(join(lines, "\n"));
}

LetterText& LetterText::verbatim(std::string_view lines) {
    text_.append(text_.empty() ? "" : "\n").append(lines).push_back('\n');
    return *this;
}

}  // namespace dka::registration

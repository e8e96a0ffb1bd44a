#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "dka/base/base/embedded.hpp"

namespace dka::language {

// Which of a message's plural forms goes with a number.
using PluralRule = std::size_t (*)(std::size_t);

// By the English text: one translation, or one for each plural form. The header is that of the empty text.
using Messages = std::map<std::string, std::vector<std::string>, std::less<>>;

// Reads gettext's PO format, and leaves out what is fuzzy or untranslated. Throws at a line that it does not know.
Messages read_po(std::string_view text);

struct Catalogue {
    std::string tag;
    std::string name;
    bool is_model_translated = false;
    PluralRule plural_form = nullptr;
    Messages messages;
};

}  // namespace dka::language

namespace dka::embedded {
std::span<const EmbeddedFile> catalogues();
// One for each of those. The build compiles them from their Plural-Forms, which are expressions of C.
std::span<const language::PluralRule> plural_rules();
}  // namespace dka::embedded

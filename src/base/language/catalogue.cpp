#include "catalogue.hpp"

#include "dka/base/base/result.hpp"
#include "dka/base/base/text.hpp"

namespace dka::language {
namespace {

std::string unquoted(std::string_view literal) {
    constexpr std::string_view escapes = "nt\"\\";
    constexpr std::string_view meanings = "\n\t\"\\";
    std::string text;
    std::string_view rest = literal;
    for (const bool is_open = take_prefix(rest, "\""); is_open && rest.size() > 1; rest.remove_prefix(1)) {
        const bool is_escaped = take_prefix(rest, "\\");
        if (is_escaped ? escapes.find(rest.front()) == escapes.npos : rest.front() == '"') {
            break;
        }
        text += is_escaped ? meanings[escapes.find(rest.front())] : rest.front();
    }
    if (rest != "\"" || literal.size() < 2) {
        throw Failure("a catalogue has a malformed text: {}", literal);
    }
    return text;
}

struct PoEntry {
    std::string english;
    std::string english_plural;
    std::vector<std::string> forms;
    bool is_fuzzy = false;

    std::string& text_after(std::string_view keyword) {
        if (keyword == "msgid" || keyword == "msgid_plural") {
            return keyword == "msgid" ? english : english_plural;
        }
        if (keyword != "msgstr" && keyword != fmt::format("msgstr[{}]", forms.size())) {
            throw Failure("a catalogue has a line that starts with {}", keyword);
        }
        return forms.emplace_back();
    }

    void move_to(Messages& messages) {
        // Editors mark the header as fuzzy too.
        if (!forms.empty() && (!is_fuzzy || english.empty()) && !is_among("", forms)) {
            messages.emplace(std::move(english), std::move(forms));
        }
        *this = {};
    }
};

}  // namespace

Messages read_po(std::string_view text) {
    take_prefix(text, "\xEF\xBB\xBF");
    Messages messages;
    PoEntry entry;
    std::string* open_text = &entry.english;
    while (!text.empty()) {
        std::string_view line = trim(take_line(text));
        if (!entry.forms.empty() && (line.starts_with('#') || line.starts_with("msgid"))) {
            entry.move_to(messages);
            open_text = &entry.english;
        }
        if (line.empty() || line.starts_with('#')) {
            entry.is_fuzzy = entry.is_fuzzy || (line.starts_with("#,") && contains(line, "fuzzy"));
            continue;
        }
        if (!line.starts_with('"')) {
            open_text = &entry.text_after(take_until(line, ' '));
        }
        *open_text += unquoted(trim(line));
    }
    entry.move_to(messages);
    return messages;
}

}  // namespace dka::language

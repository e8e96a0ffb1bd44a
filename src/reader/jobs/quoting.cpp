#include "quoting.hpp"

#include <string>

#include "dka/base/base/text.hpp"

namespace dka::jobs {
namespace {

std::size_t take_quote_marks(std::string_view& line) {
    std::size_t depth = 0;
    for (std::size_t mark = 0; (mark = line.find_first_not_of(' ')) < 4 && line[mark] == '>'; ++depth) {
        line.remove_prefix(mark + 1);
    }
    if (depth > 0) {
        take_prefix(line, " ");
    }
    return depth;
}

// "From: …", "Gesendet: …", "件名：…"
bool is_labelled(std::string_view line) {
    const std::string_view start = line.substr(0, 48);
    const std::size_t colon = std::min(start.find(':'), start.find("\uFF1A"));
    return colon != std::string_view::npos && colon > 0 && start.substr(0, colon).find_first_of("\"'{") == start.npos &&
           !contains(start.substr(0, colon), "\u201D");
}

// Outlook marks the old mail only with a block of its header fields, in the user's language.
bool starts_with_header_block(std::string_view rest) {
    bool has_address = false;
    for (int count = 0; count < 3; ++count) {
        const std::string_view line = take_line(rest);
        if (!is_labelled(line)) {
            return false;
        }
        has_address = has_address || contains(line, "@");
    }
    return has_address;
}

}  // namespace

void for_each_passage(std::string_view text, const std::function<void(std::string_view, bool)>& visit) {
    std::string passage;
    std::size_t depth = 0;
    bool is_below_header_block = false;
    bool follows_fold = false;
    const auto end_passage = [&] {
        visit(passage, depth > 0 || is_below_header_block);
        passage.clear();
    };
    while (!text.empty()) {
        if (!is_below_header_block && !text.starts_with('>') && starts_with_header_block(text)) {
            end_passage();
            is_below_header_block = true;
        }
        std::string_view line = take_line(text);
        const std::size_t length = line.size();
        const bool is_continuation = follows_fold && line.starts_with(' ');
        if (const std::size_t marks = is_continuation ? depth : take_quote_marks(line); marks != depth) {
            end_passage();
            depth = marks;
        }
        follows_fold = length >= shortest_folded_line && length <= longest_folded_line;
        passage.append(line).push_back('\n');
    }
    end_passage();
}

}  // namespace dka::jobs

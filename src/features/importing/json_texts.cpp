#include "json_texts.hpp"

#include "dka/base/base/text.hpp"
#include "dka/features/importing/formats.hpp"

namespace dka::importing {
namespace {

// Finds the comma or bracket after an item of an array. Whether the item is sound is for its parser to say.
class ItemEnd {
public:
    bool is_at(char c) {
        if (is_in_string_) {
            is_in_string_ = std::exchange(is_escaped_, false) || (is_escaped_ = c == '\\') || c != '"';
            return false;
        }
        is_in_string_ = c == '"';
        const bool is_end = depth_ == 0 && (c == ',' || c == ']');
        depth_ += c == '{' || c == '[' ? 1 : c == '}' || c == ']' ? -1 : 0;
        return is_end;
    }

private:
    std::int64_t depth_ = 0;
    bool is_in_string_ = false;
    bool is_escaped_ = false;
};

}  // namespace

Result<std::optional<char>> JsonTexts::peek() {
    for (;;) {
        const auto text = lines_.unread();
        if (!text || text->empty()) {
            return text.map([](auto) { return std::optional<char>(); });
        }
        const std::string_view rest = trim_front(*text);
        lines_.skip(text->size() - rest.size());
        line_number_ = lines_.line_number() + 1;
        if (!rest.empty()) {
            return rest.front();
        }
    }
}

Result<void> JsonTexts::find_shape() {
    const auto first = peek();
    if (!first) {
        return fail("{}", first.error());
    }
    if (*first && !contains("{[\xEF", {&**first, 1})) {
        return fail("it is not JSON; {}", advice_on_file(lines_.unread().value(), Format::jsonl));
    }
    shape_ = *first == '[' ? Shape::array : Shape::lines;
    if (shape_ == Shape::array) {
        lines_.skip(1);
        if (peek().value_or(std::nullopt) == ']') {
            lines_.skip(1);
            shape_ = Shape::ended_array;
        }
    }
    return {};
}

Result<std::optional<std::string>> JsonTexts::next() {
    if (const auto found = shape_ == Shape::unknown ? find_shape() : Result<void>(); !found) {
        return fail("{}", found.error());
    }
    if (shape_ == Shape::lines) {
        return next_line();
    }
    return peek().and_then([&](std::optional<char> first) -> Result<std::optional<std::string>> {
        if (shape_ == Shape::array) {
            return next_item();
        }
        if (first) {
            return fail("something follows the end of the array");
        }
        return std::nullopt;
    });
}

Result<std::optional<std::string>> JsonTexts::next_line() {
    for (;;) {
        const auto line = lines_.next();
        line_number_ = lines_.line_number();
        if (line && *line && trim(**line) == "{") {
            return fail("the JSON of each record must be on one line, as `jq -c` writes it, or else all in one array");
        }
        if (!line || !*line || !trim(**line).empty()) {
            return line.map([](auto text) { return std::optional<std::string>(text); });
        }
    }
}

Result<std::optional<std::string>> JsonTexts::next_item() {
    std::string item;
    for (ItemEnd end; item.size() <= longest_;) {
        const auto text = lines_.unread();
        if (!text || text->empty()) {
            return fail("{}", text ? "the array is cut short: its closing bracket is missing" : text.error());
        }
        const std::size_t size = std::ranges::find_if(*text, [&](char c) { return end.is_at(c); }) - text->begin();
        item += text->substr(0, size);
        if (size == text->size()) {
            lines_.skip(size);
            continue;
        }
        shape_ = (*text)[size] == ']' ? Shape::ended_array : shape_;
        lines_.skip(size + 1);
        if (item.empty()) {
            return fail("there is a comma too many");
        }
        return item;
    }
    return fail("the record is longer than {}", describe_size(longest_));
}

}  // namespace dka::importing

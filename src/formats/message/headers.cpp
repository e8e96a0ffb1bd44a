#include "dka/formats/message/headers.hpp"

#include <algorithm>

#include "dka/base/base/text.hpp"

namespace dka::message {
namespace {

constexpr std::size_t largest_header = 256 * 1024;
constexpr std::size_t most_fields = 1000;

std::optional<std::string_view> field_name(std::string_view line) {
    const std::size_t colon = line.find(':');
    const std::string_view name = trim(line.substr(0, colon));
    const bool is_name = !name.empty() && std::ranges::all_of(name, [](char c) { return c > ' ' && c <= '~'; });
    return colon != std::string_view::npos && is_name ? std::optional(name) : std::nullopt;
}

}  // namespace

std::string Field::value() const {
    std::string value(trim(raw.substr(raw.find(':') + 1)));
    std::erase_if(value, [](char c) { return c == '\r' || c == '\n'; });
    return value;
}

Result<Headers> Headers::take(std::string_view& rest) {
    Headers headers;
    const std::size_t whole_size = rest.size();
    while (!rest.empty()) {
        std::string_view after = rest;
        const std::string_view line = take_line(after);
        if (line.empty()) {
            rest = after;
            break;
        }
        if (is_space(line.front()) && !headers.fields_.empty()) {
            std::string_view& raw = headers.fields_.back().raw;
            raw = {raw.begin(), line.end()};
        } else if (const auto name = field_name(line)) {
            headers.fields_.push_back({*name, line});
        } else if (!headers.fields_.empty() || !line.starts_with("From ")) {
            // As in mail servers, the first line that is no field starts the body.
            break;
        }
        rest = after;
        if (const auto bounded = check_header_size(whole_size - rest.size(), headers.fields_.size()); !bounded) {
            return tl::unexpected(bounded.error());
        }
    }
    return headers;
}

std::size_t Headers::count(std::string_view name) const {
    return std::ranges::count_if(fields_, [&](const Field& field) { return equals_nocase(field.name, name); });
}

std::string Headers::first(std::string_view name) const {
    const auto found = std::ranges::find_if(fields_, [&](const Field& f) { return equals_nocase(f.name, name); });
    return found != fields_.end() ? found->value() : "";
}

Result<std::string> Headers::only(std::string_view name) const {
    if (count(name) > 1) {
        return fail("The message has more than one {} header", name);
    }
    return first(name);
}

bool Headers::has_lone_cr() const {
    return std::ranges::any_of(fields_,
                               [](const Field& field) { return contains(replace_all(field.raw, "\r\n", ""), "\r"); });
}

Result<void> check_header_size(std::size_t bytes, std::size_t fields) {
    if (bytes > largest_header || fields > most_fields) {
        return fail("A header has more than {} or {} fields", describe_size(largest_header), most_fields);
    }
    return {};
}

std::string keyword_of(std::string_view value) {
    std::string keyword;
    for (std::size_t comment_depth = 0; const char c : value) {
        if (c == '(' || comment_depth > 0) {
            comment_depth += c == '(' ? 1 : c == ')' ? -1 : 0;
        } else if (c == ';') {
            break;
        } else if (c != '"' && !is_space(c)) {
            keyword += c;
        }
    }
    return to_lower(keyword);
}

}  // namespace dka::message

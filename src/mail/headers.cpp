#include "dka/mail/headers.hpp"

#include <algorithm>

#include "dka/base/encoding.hpp"
#include "dka/base/text.hpp"

namespace dka::mail {
namespace {

constexpr std::size_t largest_header = 256 * 1024;
constexpr std::size_t most_fields = 1000;

std::optional<std::string_view> field_name(std::string_view line) {
    const std::size_t colon = line.find(':');
    const std::string_view name = trim(line.substr(0, colon));
    const bool is_name = !name.empty() && std::ranges::all_of(name, [](char c) { return c > ' ' && c <= '~'; });
    return colon != std::string_view::npos && is_name ? std::optional(name) : std::nullopt;
}

// Takes `name=value` off `rest`, without its quotes, comments and the white space outside quotes.
std::string take_parameter(std::string_view& rest) {
    std::string parameter;
    bool is_quoted = false;
    bool is_escaped = false;
    std::size_t comment_depth = 0;
    while (!rest.empty()) {
        const char c = rest.front();
        rest.remove_prefix(1);
        if (is_quoted) {
            const bool is_literal = std::exchange(is_escaped, !is_escaped && c == '\\') || (c != '"' && c != '\\');
            parameter.append(is_literal ? 1 : 0, c);
            is_quoted = is_literal || c != '"';
        } else if (c == '(' || comment_depth > 0) {
            comment_depth += c == '(' ? 1 : c == ')' ? -1 : 0;
        } else if (c == ';') {
            break;
        } else if (c == '"') {
            is_quoted = true;
        } else if (!is_space(c)) {
            parameter += c;
        }
    }
    return parameter;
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
        if (whole_size - rest.size() > largest_header || headers.fields_.size() > most_fields) {
            return fail("A header has more than {} or {} fields", describe_size(largest_header), most_fields);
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

std::string keyword_of(std::string_view value) {
    return to_lower(take_parameter(value));
}

std::string parameter_of(std::string_view value, std::string_view name) {
    std::string joined;
    take_parameter(value);
    while (!value.empty()) {
        const std::string parameter = take_parameter(value);
        std::string_view text = parameter;
        const std::string_view written_name = take_until(text, '=');
        if (equals_nocase(written_name, name)) {
            return std::string(text);
        }
        if (equals_nocase(written_name.substr(0, written_name.find('*')), name)) {
            const bool is_encoded = written_name.ends_with('*');
            joined += is_encoded ? percent_decode(text.substr(text.rfind('\'') + 1)).value_or("") : std::string(text);
        }
    }
    return joined;
}

}  // namespace dka::mail

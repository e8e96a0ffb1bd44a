#include "dka/formats/message/dkim_forms.hpp"

#include "dka/base/base/text.hpp"

namespace dka::message::dkim {
namespace {

// Each run of spaces and tabs becomes one space, and none at the end.
void append_relaxed(std::string& result, std::string_view line) {
    bool has_gap = false;
    for (const char c : line) {
        const bool is_blank = c == ' ' || c == '\t';
        if (!is_blank) {
            result.append(has_gap ? 1 : 0, ' ').push_back(c);
        }
        has_gap = is_blank;
    }
}

}  // namespace

std::string network_form(std::string_view text) {
    std::string result;
    result.reserve(text.size());
    while (!text.empty()) {
        result.append(take_line(text)).append("\r\n");
    }
    return result;
}

std::string canonical_field(std::string_view field, Canon canon) {
    if (canon == Canon::simple) {
        return replace_all(replace_all(field, "\r\n", "\n"), "\n", "\r\n");
    }
    std::string result = to_lower(trim(take_until(field, ':'))) + ':';
    append_relaxed(result, replace_all(network_form(trim(field)), "\r\n", ""));
    return result;
}

std::string canonical_body(std::string_view body, Canon canon) {
    std::string result = canon == Canon::simple ? network_form(body) : "";
    while (canon == Canon::relaxed && !body.empty()) {
        append_relaxed(result, take_line(body));
        result += "\r\n";
    }
    while (result.ends_with("\r\n")) {
        result.resize(result.size() - 2);
    }
    return result.append(result.empty() && canon == Canon::relaxed ? "" : "\r\n");
}

std::optional<Tags> Tags::parse(std::string_view text) {
    Tags tags;
    while (!text.empty()) {
        const std::string_view tag = take_until(text, ';');
        if (trim(tag).empty()) {
            continue;
        }
        const std::size_t equals = tag.find('=');
        const std::string_view name = trim(tag.substr(0, equals));
        if (equals == tag.npos || name.empty() || !tags.values_.emplace(name, tag.substr(equals + 1)).second) {
            return std::nullopt;
        }
    }
    return tags;
}

std::string Tags::value(std::string_view name, std::string_view if_absent) const {
    return has(name) ? without_spaces(raw(name)) : std::string(if_absent);
}

bool Tags::lists(std::string_view name, std::string_view item) const {
    return contains(':' + to_lower(value(name)) + ':', ':' + std::string(item) + ':');
}

}  // namespace dka::message::dkim

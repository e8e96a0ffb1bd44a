#include "dka/formats/message/dkim.hpp"

#include "dka/base/base/text.hpp"

namespace dka::message::dkim {

std::optional<std::string> key_name(std::string_view selector, const Domain& domain) {
    // RFC 8616 5
    if (!is_ascii(selector)) {
        const auto labels = Domain::parse(selector);
        return labels ? key_name(labels->str(), domain) : std::nullopt;
    }
    const auto is_plain = [](char c) { return is_alnum(c) || c == '-' || c == '_' || c == '.'; };
    if (selector.empty() || !std::ranges::all_of(selector, is_plain) || selector.size() + domain.str().size() > 241) {
        return std::nullopt;
    }
    return to_lower(selector) + "._domainkey." + domain.str();
}

std::optional<std::string> tag_of(std::string_view tags, std::string_view name) {
    while (!tags.empty()) {
        std::string_view value = take_until(tags, ';');
        if (trim(take_until(value, '=')) == name) {
            return without_spaces(value);
        }
    }
    return std::nullopt;
}

}  // namespace dka::message::dkim

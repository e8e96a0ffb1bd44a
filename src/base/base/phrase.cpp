#include "dka/base/base/phrase.hpp"

#include "dka/base/base/text.hpp"

namespace dka {

Phrase Phrase::one_a_line(std::vector<Phrase> lines) {
    std::string pattern;
    for (std::size_t index = 0; index < lines.size(); ++index) {
        pattern += fmt::format("{}{{{}}}", index > 0 ? "\n" : "", index);
    }
    return {std::move(pattern), std::move(lines)};
}

std::string Phrase::str() const {
    return str([](std::string_view english) { return english; });
}

std::string Phrase::str(const std::function<std::string_view(std::string_view)>& translate) const {
    if (is_verbatim) {
        return pattern;
    }
    std::vector<std::string> values;
    values.reserve(arguments.size());
    for (const Phrase& argument : arguments) {
        values.push_back(argument.str(translate));
    }
    return filled(translate(pattern), [&](std::string_view name) {
        const std::uint64_t index = parse_number(name).value_or(values.size());
        return index < values.size() ? std::optional(values[index]) : std::nullopt;
    });
}

std::string filled(std::string_view pattern,
                   const std::function<std::optional<std::string>(std::string_view)>& value_of) {
    std::string text;
    for (std::size_t start = 0; (start = pattern.find('{')) != pattern.npos;) {
        const std::size_t end = pattern.find_first_of("{}", start + 1);
        const bool is_closed = end != pattern.npos && pattern[end] == '}';
        const auto value = is_closed ? value_of(pattern.substr(start + 1, end - start - 1)) : std::nullopt;
        text.append(pattern.substr(0, start)).append(value.value_or("{"));
        pattern.remove_prefix((value ? end : start) + 1);
    }
    return text.append(pattern);
}

}  // namespace dka

#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>

namespace dka {

// English words that can still be translated: a message of the catalogues in po/, and what its {0}, {1}… stand for.
struct Phrase {
    std::string pattern;
    std::vector<Phrase> arguments;
    // It is a name or a number, and no message.
    bool is_verbatim = false;

    static Phrase one_a_line(std::vector<Phrase> lines);

    // In English.
    std::string str() const;
    std::string str(const std::function<std::string_view(std::string_view)>& translate) const;
};

// Replaces each {name} that `value_of` knows. What it gives is not searched again.
std::string filled(std::string_view pattern,
                   const std::function<std::optional<std::string>(std::string_view name)>& value_of);

// scripts/translate collects the texts that these two are given, so each must be written out in the call.
template <class... Args>
Phrase phrase(fmt::format_string<const Args&...> pattern, const Args&... arguments) {
    [[maybe_unused]] const auto as_phrase = []<class T>(const T& argument) {
        if constexpr (std::is_same_v<T, Phrase>) {
            return argument;
        } else {
            return Phrase{fmt::format("{}", argument), {}, true};
        }
    };
    const fmt::string_view text = pattern;
    return {std::string(text.data(), text.size()), {as_phrase(arguments)...}};
}

// For a text that travels as a string, and becomes the pattern of a Phrase later.
constexpr std::string_view translatable(std::string_view text) {
    return text;
}

}  // namespace dka

template <>
struct fmt::formatter<dka::Phrase> : fmt::formatter<fmt::string_view> {
    auto format(const dka::Phrase& phrase, format_context& context) const {
        return formatter<fmt::string_view>::format(phrase.str(), context);
    }
};

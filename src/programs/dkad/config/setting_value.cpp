#include "dka/programs/dkad/config/setting_value.hpp"

#include <fmt/ranges.h>

#include "advice.hpp"
#include "dka/base/base/text.hpp"

namespace dka::config {

Result<std::string> Value::text() const {
    const auto* text = std::get_if<std::string>(&content_);
    if (text == nullptr) {
        return fail("must be text in quotes");
    }
    if (std::ranges::any_of(*text, [](char c) { return c >= 0 && c < ' '; })) {
        return fail("must not hold control characters");
    }
    return *text;
}

Result<bool> Value::boolean() const {
    const auto* flag = std::get_if<bool>(&content_);
    return flag != nullptr ? Result<bool>(*flag) : fail("must be true or false, without quotes");
}

Result<std::size_t> Value::number(std::size_t lowest, std::size_t highest) const {
    const auto* number = std::get_if<std::int64_t>(&content_);
    if (number == nullptr || std::cmp_less(*number, lowest) || std::cmp_greater(*number, highest)) {
        return fail("must be a whole number from {} to {}, without quotes", lowest, highest);
    }
    return *number;
}

Result<std::size_t> Value::size(std::size_t lowest, std::size_t highest) const {
    std::optional<std::uint64_t> bytes;
    if (const auto plain = number(lowest, highest)) {
        return plain;
    }
    const std::string written = without_spaces(text().value_or(""));
    for (const auto& [unit, shift] : {std::pair{"KiB", 10}, {"MiB", 20}, {"GiB", 30}}) {
        const auto count = written.ends_with(unit) ? parse_number(written.substr(0, written.size() - 3)) : std::nullopt;
        if (count && *count <= UINT32_MAX) {
            bytes = *count << shift;
        }
    }
    if (!bytes || *bytes < lowest || *bytes > highest) {
        return fail(R"(must be a size from {} to {}, written like "512KiB" or "2MiB")", describe_size(lowest),
                    describe_size(highest));
    }
    return *bytes;
}

Result<Seconds> Value::duration(Seconds lowest, Seconds highest) const {
    const auto duration = parse_duration(text().value_or(""));
    if (!duration || *duration < lowest || *duration > highest) {
        return fail(R"(must be a time from {} to {}, written like "600s", "10m" or "1h")", describe_duration(lowest),
                    describe_duration(highest));
    }
    return *duration;
}

Result<Path> Value::path() const {
    return text().and_then([&](const std::string& name) -> Result<Path> {
        return name.empty() ? fail("must name a file or folder") : Result<Path>(path_of(name));
    });
}

Result<std::size_t> Value::one_of(std::initializer_list<std::string_view> words) const {
    const auto* found = std::ranges::find(words, text().value_or(""));
    if (found == words.end()) {
        return fail("must be one of \"{}\"", fmt::join(words, "\", \""));
    }
    return found - words.begin();
}

Result<Value::Tables> Value::tables(std::initializer_list<std::string_view> required,
                                    std::initializer_list<std::string_view> optional) const {
    const auto* given = std::get_if<Tables>(&content_);
    if (given == nullptr) {
        return fail("must be a table in [[double brackets]], with its values in quotes");
    }
    std::vector<std::string_view> known(required);
    known.insert(known.end(), optional);
    Tables tables = *given;
    for (Table& table : tables) {
        const auto number = &table - tables.data() + 1;
        for (const auto& entry : table) {
            const auto distance = [&](std::string_view name) {
                return edit_distance(entry.first.substr(0, 100), name);
            };
            if (!is_among(entry.first, known)) {
                const std::string_view nearest = std::ranges::min(known, {}, distance);
                return fail(R"(number {} has the unknown key "{}"; {})", number, entry.first,
                            is_near(entry.first, nearest)
                                ? fmt::format(R"(did you mean "{}"?)", nearest)
                                : fmt::format(R"(it takes "{}")", fmt::join(known, R"(", ")")));
            }
        }
        for (const std::string_view name : known) {
            if (table[std::string(name)].empty() && is_among(name, required)) {
                return fail("number {} lacks \"{}\"", number, name);
            }
        }
    }
    return tables;
}

std::string Value::str() const {
    return std::visit(
        []<class T>(const T& content) -> std::string {
            if constexpr (std::is_same_v<T, std::vector<std::string>>) {
                return join(content, "\n");
            } else if constexpr (std::is_same_v<T, std::monostate> || std::is_same_v<T, Tables>) {
                return "";
            } else {
                return fmt::to_string(content);
            }
        },
        content_);
}

}  // namespace dka::config

#include "advice.hpp"

#include "dka/base/base/text.hpp"
#include "dka/programs/dkad/config/settings.hpp"

namespace dka::config {
namespace {

// `[section]`, or the key that the line sets.
std::string subject_of(std::string_view line) {
    return without_spaces(line.substr(0, line.find_first_of("=#")));
}

std::string advice_on_value(std::string_view key, std::string_view value) {
    const auto setting = std::ranges::find(settings(), key, &Setting::key);
    if (setting == settings().end() || value.empty() || value.find_first_of("\"'") != value.npos || key == "threads" ||
        is_digit(setting->default_value.front())) {
        return "";
    }
    if (setting->default_value == "true" || setting->default_value == "false") {
        return "write true or false, in lower case";
    }
    if (!is_ascii(value.substr(value.starts_with('[') ? 1 : 0, 1))) {
        return "use straight quotes (\"), not typographic ones";
    }
    // A URL may hold a password.
    const bool is_plain = std::ranges::all_of(value, [](char c) { return is_alnum(c) || c == '.' || c == '-'; });
    const bool is_list = value.starts_with('[') || setting->default_value.starts_with('[') || key == "domains";
    return fmt::format(R"(text needs quotes: {} = {}"{}"{})", last_part(key), is_list ? "[" : "",
                       is_plain ? value : "...", is_list ? "]" : "");
}

}  // namespace

std::string_view last_part(std::string_view key) {
    return key.substr(key.rfind('.') + 1);
}

std::string_view section_of(std::string_view key) {
    return contains(key, ".") ? key.substr(0, key.rfind('.')) : "";
}

bool is_near(std::string_view written, std::string_view known) {
    const std::size_t shorter = std::min(written.size(), known.size());
    const bool is_part = shorter >= 4 && (contains(written, known) || contains(known, written));
    return is_part || edit_distance(written.substr(0, 100), known) <= shorter / 3;
}

// The nearest known key may be the same word in another section.
std::string advice_on_unknown_key(std::string_view key) {
    // What other programs call them.
    if (key == "acme.server" || key == "acme.email") {
        return fmt::format("did you mean \"{}\"?", key == "acme.server" ? "directory" : "contact");
    }
    key = key.substr(0, 100);
    const auto distance = [&](const Setting& setting) {
        const bool is_far = !is_near(last_part(key), last_part(setting.key));
        return std::pair(is_far, 2 * edit_distance(last_part(key), last_part(setting.key)) +
                                     std::min<std::size_t>(edit_distance(section_of(key), section_of(setting.key)), 3));
    };
    const Setting& nearest = *std::ranges::min_element(settings(), {}, distance);
    const std::string_view section = section_of(nearest.key);
    // In another section, only a slip of the fingers makes it likely.
    if (distance(nearest).first ||
        (section != section_of(key) && edit_distance(last_part(key), last_part(nearest.key)) > 1)) {
        return "`dkad check-config --reference` lists every setting";
    }
    if (section == section_of(key)) {
        return fmt::format("did you mean \"{}\"?", last_part(nearest.key));
    }
    return fmt::format("did you mean \"{}\" {}?", last_part(nearest.key),
                       section.empty() ? "above the first [section]" : fmt::format("under [{}]", section));
}

std::string advice_on_bad_line(std::string_view text, std::size_t line_number) {
    std::map<std::string, std::size_t> first_lines;
    std::string section;
    for (std::size_t number = 1; !text.empty(); ++number) {
        std::string_view line = take_line(text);
        const std::string subject = subject_of(line);
        const bool is_heading = subject.starts_with('[') && subject.ends_with(']');
        const std::string key = is_heading || section.empty() ? subject : fmt::format("{}.{}", section, subject);
        const std::size_t first = first_lines.try_emplace(key, number).first->second;
        if (number < line_number) {
            section = is_heading ? subject.substr(1, subject.size() - 2) : section;
            continue;
        }
        if (first < number && is_heading) {
            return fmt::format("{} is on line {} already: move these settings there, in place of any that it has",
                               subject, first);
        }
        // Each [[table]] has keys of its own.
        if (first < number && !subject.empty() && !section.starts_with('[')) {
            return fmt::format("\"{}\" is on line {} already: keep one of the two", subject, first);
        }
        if (std::string_view item = subject;
            !contains(line, "=") && contains(item, ".") && Domain::parse(take_until(item, ','))) {
            return "each text in a list needs quotes";
        }
        take_until(line, '=');
        return advice_on_value(key, trim(take_until(line, '#')));
    }
    return "";
}

}  // namespace dka::config

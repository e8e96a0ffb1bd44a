#include "dka/base/clock.hpp"

#include <array>
#include <ctime>

#include <fmt/format.h>

#include "dka/base/text.hpp"

namespace dka {
namespace {

struct Unit {
    std::string_view name;
    std::int64_t seconds;
};

constexpr std::array<Unit, 4> units{{{"day", 86400}, {"hour", 3600}, {"minute", 60}, {"second", 1}}};

// The programs never leave the C locale, so names of days and months are English.
std::string format_utc(Time time, const char* pattern) {
    const std::time_t seconds = to_unix(time);
    std::tm fields{};
    gmtime_r(&seconds, &fields);
    std::array<char, 64> text{};
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
    return {text.data(), std::strftime(text.data(), text.size(), pattern, &fields)};
#pragma GCC diagnostic pop
}

// In `shape`, 0 stands for any digit.
bool has_shape(std::string_view text, std::string_view shape) {
    return std::ranges::equal(text, shape,
                              [](char c, char wanted) { return wanted == '0' ? is_digit(c) : c == wanted; });
}

int number_at(std::string_view text, std::size_t start, std::size_t length) {
    return static_cast<int>(parse_number(text.substr(start, length)).value_or(0));
}

std::optional<Seconds> parse_offset(std::string_view text) {
    if (text == "Z" || text == "z") {
        return Seconds(0);
    }
    // ISO 8601 also leaves out the colon, as strftime's %z does, or the minutes, as PostgreSQL does.
    const std::string_view digits = text.substr(text.starts_with('+') || text.starts_with('-') ? 1 : text.size());
    if (!has_shape(digits, "00:00") && !has_shape(digits, "0000") && !has_shape(digits, "00")) {
        return std::nullopt;
    }
    const int hours = number_at(digits, 0, 2);
    const int minutes = digits.size() > 2 ? number_at(digits, digits.size() - 2, 2) : 0;
    if (hours > 23 || minutes > 59) {
        return std::nullopt;
    }
    const Seconds offset(hours * 3600 + minutes * 60);
    return text.front() == '-' ? -offset : offset;
}

}  // namespace

Time SystemClock::now() const {
    return std::chrono::floor<Seconds>(std::chrono::system_clock::now());
}

std::string format_iso8601(Time time) {
    return format_utc(time, "%Y-%m-%dT%H:%M:%S+00:00");
}

std::string format_http_date(Time time) {
    return format_utc(time, "%a, %d %b %Y %H:%M:%S GMT");
}

std::string format_mail_date(Time time) {
    return format_utc(time, "%a, %d %b %Y %H:%M:%S +0000");
}

std::optional<Time> parse_iso8601(std::string_view text) {
    const std::string_view moment = text.substr(0, 19);
    if (!has_shape(moment, "0000-00-00T00:00:00") && !has_shape(moment, "0000-00-00 00:00:00")) {
        return std::nullopt;
    }
    std::string_view zone = text.substr(19);
    if (zone.starts_with('.')) {
        zone.remove_prefix(std::min(zone.size(), zone.find_first_not_of("0123456789", 1)));
    }
    const auto offset = parse_offset(zone);
    const auto date = std::chrono::year(number_at(text, 0, 4)) / number_at(text, 5, 2) / number_at(text, 8, 2);
    const int hour = number_at(text, 11, 2);
    const int minute = number_at(text, 14, 2);
    const int second = number_at(text, 17, 2);
    if (!offset || !date.ok() || hour > 23 || minute > 59 || second > 60) {
        return std::nullopt;
    }
    const Time time = std::chrono::sys_days(date) + Seconds(hour * 3600 + minute * 60 + second) - *offset;
    constexpr std::int64_t year_10000 = 253'402'300'800;
    return to_unix(time) >= 0 && to_unix(time) < year_10000 ? std::optional(time) : std::nullopt;
}

std::optional<Seconds> parse_duration(std::string_view text) {
    for (const Unit& unit : units) {
        if (text.ends_with(unit.name.front())) {
            const auto count = parse_number(text.substr(0, text.size() - 1));
            if (count && *count <= 1'000'000'000) {
                return Seconds(static_cast<std::int64_t>(*count) * unit.seconds);
            }
        }
    }
    return std::nullopt;
}

std::vector<DurationPart> leading_parts_of(Seconds duration) {
    std::vector<DurationPart> parts;
    std::int64_t rest = duration.count();
    for (const Unit& unit : units) {
        const std::int64_t count = rest / unit.seconds;
        const bool is_second_unit = !parts.empty();
        if (count > 0) {
            parts.push_back({static_cast<std::size_t>(count), Seconds(unit.seconds), unit.name});
            rest %= unit.seconds;
        }
        if (is_second_unit) {
            break;
        }
    }
    return parts.empty() ? std::vector{DurationPart{0, Seconds(1), units.back().name}} : parts;
}

std::string describe_duration(Seconds duration) {
    std::vector<std::string> words;
    for (const DurationPart& part : leading_parts_of(duration)) {
        words.push_back(fmt::format("{} {}{}", part.count, part.unit_name, part.count == 1 ? "" : "s"));
    }
    return join(words, " ");
}

}  // namespace dka

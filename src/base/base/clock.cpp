#include "dka/base/base/clock.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>
#include <glib.h>

#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"

namespace dka {
namespace {

struct Unit {
    std::string_view name;
    std::int64_t seconds;
};

constexpr std::array<Unit, 4> units{{{"day", 86400}, {"hour", 3600}, {"minute", 60}, {"second", 1}}};

using DateTime = Owned<GDateTime, g_date_time_unref>;

// GLib knows no later time than the end of the year 9999.
constexpr std::int64_t last_second = 253'402'300'799;

// The programs never leave the C locale, so names of days and months are English.
std::string format_utc(Time time, const char* pattern) {
    const DateTime moment(g_date_time_new_from_unix_utc(std::clamp<std::int64_t>(to_unix(time), 0, last_second)));
    return Owned<char, g_free>(g_date_time_format(moment.get(), pattern)).get();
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
    // RFC 3339 allows a small z, and GLib does not.
    const std::string capitals = replace_all(text, "z", "Z");
    const DateTime moment(
        capitals.find('\0') == std::string::npos ? g_date_time_new_from_iso8601(capitals.c_str(), nullptr) : nullptr);
    const std::int64_t seconds = moment ? g_date_time_to_unix(moment.get()) : -1;
    return seconds >= 0 && seconds <= last_second ? std::optional(from_unix(seconds)) : std::nullopt;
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

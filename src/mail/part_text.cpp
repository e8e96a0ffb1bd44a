#include <algorithm>
#include <array>

#include <glib.h>

#include "dka/base/owned.hpp"
#include "dka/base/text.hpp"
#include "dka/base/unicode.hpp"
#include "dka/mail/parts.hpp"

namespace dka::mail {
namespace {

// Only charsets that mail programs write: iconv's rarer converters have had memory faults.
std::optional<std::string> iconv_name(const std::string& label) {
    // Programs that say the first of each pair use its superset.
    static constexpr std::array<std::pair<std::string_view, std::string_view>, 9> supersets{{
        {"iso-8859-1", "cp1252"},
        {"latin1", "cp1252"},
        {"iso-8859-8-i", "iso-8859-8"},
        {"gb2312", "gb18030"},
        {"gbk", "gb18030"},
        {"ks_c_5601-1987", "cp949"},
        {"euc-kr", "cp949"},
        {"shift_jis", "cp932"},
        {"windows-31j", "cp932"},
    }};
    static constexpr std::array<std::string_view, 10> plain{
        "big5", "euc-jp", "gb18030", "iso-2022-jp", "koi8-r", "koi8-u", "macintosh", "windows-874", "tis-620", "utf-7"};
    for (const auto& [name, superset] : supersets) {
        if (label == name) {
            return std::string(superset);
        }
    }
    std::string_view number = label;
    const bool is_numbered =
        (take_prefix(number, "iso-8859-") || take_prefix(number, "windows-125") || take_prefix(number, "cp125")) &&
        parse_number(number);
    return is_numbered || is_among(label, plain) ? std::optional(label) : std::nullopt;
}

std::string to_utf8(const Part& part) {
    std::string_view bytes = part.bytes;
    if (take_encoding_mark(bytes) != Encoding::unmarked) {
        return decode_text(part.bytes).value_or(part.bytes);
    }
    const auto charset = iconv_name(to_lower(parameter_of(part.content_type, "charset")));
    // RFC 8259 8.1: JSON is UTF-8, whatever a mail program guessed.
    if (!charset || (!part.type.starts_with("text/") && is_utf8(bytes))) {
        return part.bytes;
    }
    gsize size = 0;
    const Owned<char, g_free> converted(
        g_convert(part.bytes.data(), std::ssize(part.bytes), "utf-8", charset->c_str(), nullptr, &size, nullptr));
    return converted ? std::string(converted.get(), size) : part.bytes;
}

// RFC 3676 4.2
std::string unflow(std::string_view text, bool deletes_space) {
    std::string joined;
    std::optional<std::size_t> open_depth;
    while (!text.empty()) {
        std::string_view line = take_line(text);
        const std::size_t depth = std::min(line.find_first_not_of('>'), line.size());
        line.remove_prefix(depth);
        take_prefix(line, " ");
        if (open_depth != depth) {
            joined.append(open_depth ? "\n" : "").append(depth, '>').append(depth > 0 ? " " : "");
        }
        const bool goes_on = line.ends_with(' ') && line != "-- ";
        joined.append(line.substr(0, line.size() - (goes_on && deletes_space ? 1 : 0))).append(goes_on ? "" : "\n");
        open_depth = goes_on ? std::optional(depth) : std::nullopt;
    }
    return joined;
}

}  // namespace

std::string Part::text() const {
    std::string decoded = to_utf8(*this);
    if (type == "text/plain" && equals_nocase(parameter_of(content_type, "format"), "flowed")) {
        return unflow(decoded, equals_nocase(parameter_of(content_type, "delsp"), "yes"));
    }
    return decoded;
}

}  // namespace dka::mail

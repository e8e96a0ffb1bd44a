#include "dka/reader/mime/charsets.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>
#include <glib.h>

#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"

namespace dka::mime {
namespace {

// Programs that say the first of each pair use its superset.
constexpr std::array<std::pair<std::string_view, std::string_view>, 9> supersets{{
    {"iso-8859-1", "windows-1252"},
    {"latin1", "windows-1252"},
    {"iso-8859-8-i", "iso-8859-8"},
    {"gb2312", "gb18030"},
    {"gbk", "gb18030"},
    {"ks_c_5601-1987", "cp949"},
    {"euc-kr", "cp949"},
    {"shift_jis", "cp932"},
    {"windows-31j", "cp932"},
}};

constexpr std::array known_charsets{
    "iso-8859-1",   "iso-8859-2",   "iso-8859-3",   "iso-8859-4",   "iso-8859-5",   "iso-8859-6",
    "iso-8859-7",   "iso-8859-8",   "iso-8859-9",   "iso-8859-10",  "iso-8859-11",  "iso-8859-13",
    "iso-8859-14",  "iso-8859-15",  "iso-8859-16",  "windows-1250", "windows-1251", "windows-1252",
    "windows-1253", "windows-1254", "windows-1255", "windows-1256", "windows-1257", "windows-1258",
    "windows-874",  "koi8-r",       "koi8-u",       "macintosh",    "tis-620",      "big5",
    "cp932",        "cp949",        "euc-jp",       "gb18030",      "iso-2022-jp",  "utf-7"};

std::string name_for(std::string_view label) {
    for (const auto& [subset, superset] : supersets) {
        if (label == subset) {
            return std::string(superset);
        }
    }
    return take_prefix(label, "cp125") ? fmt::format("windows-125{}", label) : std::string(label);
}

}  // namespace

std::optional<std::string> from_charset(std::string_view label, std::string_view bytes) {
    const std::string name = name_for(label);
    if (!is_among(name, known_charsets)) {
        return std::nullopt;
    }
    gsize size = 0;
    const Owned<char, g_free> converted(g_convert(bytes.empty() ? "" : bytes.data(), std::ssize(bytes), "utf-8",
                                                  name.c_str(), nullptr, &size, nullptr));
    return converted ? std::optional(std::string(converted.get(), size)) : std::nullopt;
}

void load_charsets() {
    // They are never closed, or iconv would unload their files again.
    static std::array<GIConv, known_charsets.size()> converters;
    std::ranges::transform(known_charsets, converters.begin(),
                           [](const char* name) { return g_iconv_open("utf-8", name); });
}

}  // namespace dka::mime

#include <algorithm>
#include <array>

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/reader/mime/charsets.hpp"
#include "dka/reader/mime/parts.hpp"
#include "gmime.hpp"

namespace dka::mime {
namespace {

constexpr std::array default_labels{"iso-8859-1", "iso-8859-15", "latin1", "windows-1252"};

std::string to_utf8(const Part& part, const std::string& charset) {
    std::string_view bytes = part.bytes;
    if (take_encoding_mark(bytes) != Encoding::unmarked) {
        return decode_text(part.bytes).value_or(part.bytes);
    }
    // RFC 8259 8.1: JSON is UTF-8. A mail program can only guess at a file's charset, and scripts call all text
    // Latin-1.
    const bool may_be_mislabelled =
        part.is_file || !part.type.starts_with("text/") || is_among(charset, default_labels);
    // ESC means ISO 2022.
    if (may_be_mislabelled && is_utf8(bytes) && !contains(bytes, "\x1B")) {
        return part.bytes;
    }
    return from_charset(charset, part.bytes).value_or(part.bytes);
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
    const ContentType label = ContentType::parse(content_type);
    const std::string decoded = to_utf8(*this, label.charset);
    return type == "text/plain" && label.is_flowed ? unflow(decoded, label.deletes_space) : decoded;
}

}  // namespace dka::mime

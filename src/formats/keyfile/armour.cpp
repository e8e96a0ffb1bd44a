#include "armour.hpp"

#include <fmt/format.h>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"

namespace dka::keyfile {
namespace {

constexpr std::string_view begin = "BEGIN ";
constexpr std::size_t dashes = 5;

std::string_view take_any_line(std::string_view& rest) {
    const std::string_view line = rest.substr(0, rest.find_first_of("\r\n"));
    rest.remove_prefix(line.size());
    take_prefix(rest, "\r");
    take_prefix(rest, "\n");
    return trim(line);
}

// RFC 4716 3.3 lets a header go on over several lines, and 3.3.2 a comment have quotes.
std::string comment_among(std::string_view headers) {
    while (!headers.empty()) {
        std::string_view value = take_line(headers);
        if (equals_nocase(take_until(value, ':'), "comment")) {
            value = trim(value);
            const bool has_quotes = value.size() >= 2 && value.starts_with('"') && value.ends_with('"');
            return std::string(has_quotes ? value.substr(1, value.size() - 2) : value);
        }
    }
    return "";
}

}  // namespace

std::size_t find_block(std::string_view text) {
    for (std::size_t at = text.find(begin, dashes); at != text.npos; at = text.find(begin, at + 1)) {
        if (const std::string_view before = text.substr(at - dashes, dashes); before == "-----" || before == "---- ") {
            return at - dashes;
        }
    }
    return text.npos;
}

Block take_block(std::string_view& rest) {
    rest.remove_prefix(dashes + begin.size());
    std::string_view opening = take_any_line(rest);
    Block block{trim(take_until(opening, '-'))};
    std::string letters;
    std::string headers;
    for (bool continues_header = false; !rest.empty();) {
        // The next file may follow without a line break.
        if (const std::size_t end = rest.find_first_not_of(" \t"); end != rest.npos && rest[end] == '-') {
            rest = rest.substr(end);
            if (const bool is_pem = take_prefix(rest, "-----END "); is_pem || take_prefix(rest, "---- END ")) {
                take_until(rest, '-');
                rest.remove_prefix(std::min({rest.find_first_not_of('-'), rest.size(), dashes - (is_pem ? 1 : 2)}));
                block.bytes = base64_decode(letters);
                block.comment = comment_among(headers);
            }
            return block;
        }
        const std::string_view line = take_any_line(rest);
        const bool is_header = continues_header || contains(line, ":");
        // RFC 9580 6.1: a wrong checksum is no reason to refuse.
        const bool is_checksum = line.size() == 5 && line.starts_with('=');
        continues_header = is_header && line.ends_with('\\') && block.label.starts_with("SSH2");
        if (is_header) {
            headers.append(line.substr(0, line.size() - (continues_header ? 1 : 0)))
                .append(continues_header ? "" : "\n");
        }
        letters += is_header || is_checksum ? "" : without_spaces(line);
    }
    block.unfinished = std::move(letters);
    return block;
}

std::string as_block(std::string_view label, std::string_view bytes, std::string_view head, std::string_view foot) {
    constexpr std::size_t bytes_a_line = 48;
    std::string lines;
    for (std::size_t start = 0; start < bytes.size(); start += bytes_a_line) {
        lines += base64_encode(bytes.substr(start, bytes_a_line)) + '\n';
    }
    return fmt::format("-----BEGIN {0}-----\n{1}{2}{3}-----END {0}-----\n", label, head, lines, foot);
}

}  // namespace dka::keyfile

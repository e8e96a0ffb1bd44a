#include "armour.hpp"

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
    for (bool continues_header = false; !rest.empty();) {
        // The next file may follow without a line break.
        if (const std::size_t end = rest.find_first_not_of(" \t"); end != rest.npos && rest[end] == '-') {
            rest = rest.substr(end);
            if (take_prefix(rest, "-----END ") || take_prefix(rest, "---- END ")) {
                take_until(rest, '-');
                rest.remove_prefix(std::min({rest.find_first_not_of('-'), rest.size(), dashes - 1}));
                block.bytes = base64_decode(letters);
            }
            return block;
        }
        const std::string_view line = take_any_line(rest);
        const bool is_header = continues_header || contains(line, ":");
        // RFC 9580 6.1: a wrong checksum is no reason to refuse.
        const bool is_checksum = line.size() == 5 && line.starts_with('=');
        continues_header = is_header && line.ends_with('\\') && block.label.starts_with("SSH2");
        letters += is_header || is_checksum ? "" : without_spaces(line);
    }
    block.unfinished = std::move(letters);
    return block;
}

}  // namespace dka::keyfile

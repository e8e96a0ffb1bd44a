#include "path.hpp"

#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/address.hpp"

namespace dka::smtp {
namespace {

std::size_t find_unquoted(std::string_view text, char wanted) {
    bool is_quoted = false;
    for (std::size_t at = 0; at < text.size(); ++at) {
        if (!is_quoted && text[at] == wanted) {
            return at;
        }
        is_quoted = is_quoted != (text[at] == '"');
        at += is_quoted && text[at] == '\\' ? 1 : 0;
    }
    return std::string_view::npos;
}

}  // namespace

std::optional<PathArgument> parse_path(std::string_view argument, std::string_view keyword) {
    if (!starts_with_nocase(argument, keyword)) {
        return std::nullopt;
    }
    std::string_view rest = trim(argument.substr(keyword.size()));
    const bool has_brackets = take_prefix(rest, "<");
    const std::size_t end = find_unquoted(rest, has_brackets ? '>' : ' ');
    if (has_brackets ? end == std::string_view::npos : rest.empty()) {
        return std::nullopt;
    }
    PathArgument path{trim(rest.substr(0, end)), end == std::string_view::npos ? "" : trim(rest.substr(end + 1))};
    // RFC 5321 appendix C: a source route is accepted and ignored.
    if (path.mailbox.starts_with('@')) {
        take_until(path.mailbox, ':');
        if (path.mailbox.empty()) {
            return std::nullopt;
        }
    }
    return path;
}

std::string plain_spelling(std::string_view mailbox) {
    const auto address = Address::parse(mailbox);
    if (!address) {
        return to_lower(mailbox);
    }
    std::string local;
    bool is_escaped = false;
    for (const char c : address->local_part()) {
        if (std::exchange(is_escaped, !is_escaped && c == '\\') || (c != '"' && c != '\\')) {
            local += to_lower(c);
        }
    }
    return local + '@' + address->domain().str();
}

}  // namespace dka::smtp

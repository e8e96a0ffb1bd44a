#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace dka::smtp {

// The argument of MAIL or RCPT.
struct PathArgument {
    // Without angle brackets or source route; empty for <>.
    std::string_view mailbox;
    std::string_view parameters;
};

// `keyword` is "FROM:" or "TO:". Takes the liberties that real clients take: a space after the colon, no brackets.
std::optional<PathArgument> parse_path(std::string_view argument, std::string_view keyword);

// One spelling for all that name the same mailbox here: in lower case, without quoting (RFC 5321 4.1.2), and with the
// domain in ASCII (RFC 6531 3.2).
std::string plain_spelling(std::string_view mailbox);

}  // namespace dka::smtp

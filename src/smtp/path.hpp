#pragma once

#include <optional>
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

}  // namespace dka::smtp

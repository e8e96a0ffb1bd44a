#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dka/base/base/result.hpp"

namespace dka::smtp {

// What another server answers (RFC 5321 4.2).
struct ServerReply {
    int code = 0;
    // Without their codes.
    std::vector<std::string> lines;

    // Takes one whole reply off `input`; nothing while it is incomplete.
    static Result<std::optional<ServerReply>> take(std::string_view& input);

    bool is_permanent() const { return code / 100 == 5; }
    // Such as "5.7.1" (RFC 3463); empty if it has none.
    std::string_view status() const;
    // All of its lines as one, fit for a log.
    std::string str() const;

    // In an answer to EHLO: the parameters of an extension, in lower case; nothing if it is not offered.
    std::optional<std::vector<std::string>> extension(std::string_view keyword) const;
};

}  // namespace dka::smtp

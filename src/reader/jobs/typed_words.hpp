#pragma once

#include <optional>
#include <span>

#include "dka/reader/mime/parts.hpp"

namespace dka::jobs {

// What the sender has typed about an attached key. Some mail programs attach the sender's key to every reply, so a file
// by itself asks for nothing.
struct TypedWords {
    // It is "publish" or "add", if the mail plainly says one of them.
    std::optional<std::string_view> request_word;
    std::string first_line;

    static TypedWords in(std::span<const mime::Part> parts);
};

}  // namespace dka::jobs

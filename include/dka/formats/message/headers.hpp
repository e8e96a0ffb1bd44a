#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dka/base/base/result.hpp"

namespace dka::message {

struct Field {
    std::string_view name;
    // As sent, from its name up to its last line break.
    std::string_view raw;

    // Unfolded and trimmed.
    std::string value() const;
};

// The header of a message or of one of its parts. It points into the text that it was taken from. A line ends in CRLF
// or LF, and never in CR alone.
class Headers {
public:
    // Takes the header, and the blank line after it, off `rest`.
    static Result<Headers> take(std::string_view& rest);

    std::span<const Field> fields() const { return fields_; }
    std::size_t count(std::string_view name) const;
    bool has(std::string_view name) const { return count(name) > 0; }
    // Empty if there is none.
    std::string first(std::string_view name) const;
    // For a field that is acted on: programs differ over which of two counts, and DKIM may cover only the other.
    Result<std::string> only(std::string_view name) const;
    // Other programs take a lone CR for a line end, so they may have seen other fields here.
    bool has_lone_cr() const;

private:
    std::vector<Field> fields_;
};

// It holds for the header of each part too.
Result<void> check_header_size(std::size_t bytes, std::size_t fields);

// The first word of a field such as Content-Type, in lower case.
std::string keyword_of(std::string_view value);

}  // namespace dka::message

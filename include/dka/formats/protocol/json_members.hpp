#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dka/base/base/phrase.hpp"
#include "dka/base/base/result.hpp"

namespace dka {

// A member of a JSON object with its value still as written, because parsing and printing would respell numbers and
// reorder members.
struct JsonMember {
    std::string name;
    std::string_view json;
    // The value, if it is a string.
    std::optional<std::string> text;
};

struct JsonFault {
    enum class Kind { syntax, not_an_object, repeated_member, too_deep, too_many_members };

    Kind kind;
    // Says where, and repeats none of the input.
    Phrase description;
    // The top-level member that holds the fault, if one does.
    std::string within;
};

// The top-level members, which point into `json`. A member's value may nest `depth_limit` levels.
Result<std::vector<JsonMember>, JsonFault> read_json_object(std::string_view json, std::size_t depth_limit);
const JsonMember* find_member(const std::vector<JsonMember>& members, std::string_view name);

// Valid JSON without the white space between its tokens.
std::string minify_json(std::string_view json);
// The values of a valid JSON array that holds only strings.
std::optional<std::vector<std::string>> read_json_strings(std::string_view json);
// Those of any valid JSON array, as JSON. Numbers may be respelt.
std::optional<std::vector<std::string>> read_json_values(std::string_view json);

}  // namespace dka

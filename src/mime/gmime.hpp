#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dka/base/result.hpp"

// All that we ask of GMime. Its message parser is not among it: that overflows the stack on nested address groups,
// even in an attached message, and keeps every charset name that it meets for the life of the process.
namespace dka::mime {

std::string decode_quoted_printable(std::string_view bytes);

enum class Groups { refuse, open };

// The mailboxes of an address field. A group within a group is always an error.
Result<std::vector<std::string>> parse_mailboxes(std::string_view field, Groups groups);

}  // namespace dka::mime

#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dka/base/base/result.hpp"

namespace dka::mime {

enum class Groups { refuse, open };

// The mailboxes of an address field. A group within a group is always an error.
Result<std::vector<std::string>> parse_mailboxes(std::string_view field, Groups groups);

}  // namespace dka::mime

#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace dka::language {

constexpr std::size_t most_wishes = 16;

// The tags of an Accept-Language or Content-Language field, in lower case, the most wanted first.
std::vector<std::string> wishes_in(std::string_view field);

bool is_tag(std::string_view text);

}  // namespace dka::language

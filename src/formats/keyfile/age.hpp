#pragma once

#include <string_view>

namespace dka::keyfile {

// It is true of a plugin's too, and never of one that was mistyped or cut short.
bool is_age_recipient(std::string_view text);

}  // namespace dka::keyfile

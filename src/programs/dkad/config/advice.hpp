#pragma once

#include <string>
#include <string_view>

// The cures that errors in a config name.
namespace dka::config {

std::string_view last_part(std::string_view key);
std::string_view section_of(std::string_view key);

// Whether one could have been meant for the other.
bool is_near(std::string_view written, std::string_view known);
// For a key with its section.
std::string advice_on_unknown_key(std::string_view key);
// For the line at which parsing stopped. Empty if there is none to give.
std::string advice_on_bad_line(std::string_view text, std::size_t line_number);

}  // namespace dka::config

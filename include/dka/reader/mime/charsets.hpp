#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace dka::mime {

// Gives UTF-8, or nothing if the bytes do not fit. `label` is in lower case. It knows only the charsets that mail
// programs write, since iconv's rarer converters have had memory faults.
std::optional<std::string> from_charset(std::string_view label, std::string_view bytes);

// Does now what that would on first meeting each charset, for a process that will not be able to open files.
void load_charsets();

}  // namespace dka::mime

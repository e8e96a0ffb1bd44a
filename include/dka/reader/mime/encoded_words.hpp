#pragma once

#include <string>
#include <string_view>

namespace dka::mime {

// A header's text with RFC 2047 undone and each run of white space as one space. A confined process lacks the rarer
// charsets, so the result is only fit for finding ASCII in.
std::string searchable_text(std::string_view field);

}  // namespace dka::mime

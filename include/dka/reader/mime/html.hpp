#pragma once

#include <string>
#include <string_view>

namespace dka::mime {

// The text that a reader of this HTML would see, with "> " before the lines of a quotation.
std::string html_to_text(std::string_view html);

}  // namespace dka::mime

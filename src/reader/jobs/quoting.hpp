#pragma once

#include <functional>
#include <string_view>

namespace dka::jobs {

// Mail servers break a line at 998 bytes, or a little earlier. This allows for a quotation mark having been cut off.
constexpr std::size_t shortest_folded_line = 980;
constexpr std::size_t longest_folded_line = 1000;

// Calls `visit` with each run of lines that are quoted equally deeply, less their "> " marks.
void for_each_passage(std::string_view text,
                      const std::function<void(std::string_view passage, bool is_quoted)>& visit);

}  // namespace dka::jobs

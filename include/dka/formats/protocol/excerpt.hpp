#pragma once

#include <string>
#include <string_view>

// A few of someone's own words, made fit for a letter or a terminal. A robot that quotes the letter back must change
// nothing, so they can be neither a token nor a payload.
namespace dka {

constexpr std::size_t longest_excerpt = 400;

std::string excerpt_of(std::string_view words);
bool is_excerpt(std::string_view text);

}  // namespace dka

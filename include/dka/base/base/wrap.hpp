#pragma once

#include <string>
#include <string_view>

namespace dka {

// How wide UTF-8 text is in a font of fixed width, where East Asian characters take two columns.
std::size_t columns_of(std::string_view text);

// Breaks a paragraph at spaces, and between East Asian characters. Every line ends in LF.
std::string wrap(std::string_view paragraph, std::size_t width, std::string_view indent = "");

}  // namespace dka

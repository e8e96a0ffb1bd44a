#pragma once

#include "dka/core/site/page.hpp"

namespace dka::site {

// Fills in index.html, and escapes all that it puts there. It knows:
//
//   {{name}}                             a fact
//   {{if name}} … {{else}} … {{end}}     never one inside another
//   {{languages}}                        a link to the page in each language
//   [[Words with {name} and `code`.]]    a message of the catalogues, on one line
std::string expanded(std::string_view html, const Facts& facts, language::Language language);

}  // namespace dka::site

#pragma once

#include <string_view>

namespace dka {

std::string_view version();

}  // namespace dka

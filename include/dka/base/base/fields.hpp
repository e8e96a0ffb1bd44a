#pragma once

#include <string>
#include <string_view>
#include <vector>

// How the optional modules put several values into one stored column.
namespace dka {

using Fields = std::vector<std::string>;

// Each is preceded by its length.
std::string pack(const Fields& fields);
Fields unpack(std::string_view packed);

}  // namespace dka

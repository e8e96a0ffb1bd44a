#pragma once

#include <array>
#include <string>

#include "dka/base/base/files.hpp"

namespace dka::importing {

enum class Format { jsonl, openpgp, wkd, ssh, csv };
constexpr std::array<std::string_view, 5> format_names{"jsonl", "openpgp", "wkd", "ssh", "csv"};

// For what cannot be read as `tried`: a clause that names --format.
std::string advice_on_file(std::string_view start, Format tried);
std::string advice_on_folder(const Path& folder, Format tried);

}  // namespace dka::importing

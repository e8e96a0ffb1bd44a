#pragma once

#include <string>

#include "dka/base/base/clock.hpp"

namespace dka::cli {

// One line from standard input.
std::string ask(std::string_view question, Seconds timeout);

// Outside text of several lines, on standard error.
void print_quoted(std::string_view text);

// From the file if one is named, or else from DKA_PASSWORD, or else from the terminal without echo.
std::string password_for(std::string_view user, const std::string& file);

}  // namespace dka::cli

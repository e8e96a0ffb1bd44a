#pragma once

// dkim.h uses C's name for bool, which clang's stdbool.h does not offer to standard C++.
#define _Bool bool  // NOLINT(bugprone-reserved-identifier)

#include <string_view>

#include <dkim.h>

#include "dka/base/owned.hpp"

namespace dka::mail::dkim {

using Library = Owned<DKIM_LIB, dkim_close>;
using Job = Owned<DKIM, dkim_free>;

Library open_library(unsigned flags);
// Hands over the whole message, whose lines end in CRLF. Whether it was taken says nothing about any signature.
bool feed(DKIM* job, std::string_view message);

}  // namespace dka::mail::dkim

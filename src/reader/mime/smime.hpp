#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace dka::mime {

// What an opaque S/MIME signature wraps (RFC 8551 3.5.2); nothing if this is anything else, such as encrypted mail. The
// signature is not checked, as it proves nothing that we ask for.
std::optional<std::string> signed_content(std::string_view der);

}  // namespace dka::mime

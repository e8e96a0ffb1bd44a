#pragma once

#include <string>
#include <string_view>

namespace dka::mime {

// RFC 2045 6. Leaves the bytes alone for an encoding other than base64 and quoted-printable.
std::string decode_transfer(std::string_view bytes, std::string_view encoding, bool is_flowed);

}  // namespace dka::mime

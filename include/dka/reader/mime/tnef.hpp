#pragma once

#include <string>
#include <string_view>
#include <vector>

// Outlook packs a mail's attachments into winmail.dat when it sends rich text.
namespace dka::mime {

bool is_tnef(std::string_view bytes);
// It gives those before the first damage, and none for any other file.
std::vector<std::string_view> files_in_tnef(std::string_view bytes);

}  // namespace dka::mime

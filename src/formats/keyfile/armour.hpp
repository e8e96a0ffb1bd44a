#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace dka::keyfile {

// Base64 between a BEGIN and an END line: PEM, OpenPGP's armour, and OpenSSH's export format (RFC 4716).
struct Block {
    // Such as "PUBLIC KEY".
    std::string_view label;
    // Absent if the base64 is damaged or has no END line.
    std::optional<std::string> bytes;
    // If the text ends within the block, this is its base64 so far.
    std::optional<std::string> unfinished;
};

// Where the dashes of the first BEGIN line are, or npos.
std::size_t find_block(std::string_view text);
// Takes the block that `rest` starts with.
Block take_block(std::string_view& rest);

}  // namespace dka::keyfile

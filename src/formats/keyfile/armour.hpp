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
    // It is the value of RFC 4716's Comment header, without its quotes.
    std::string comment;
};

// Where the dashes of the first BEGIN line are, or npos.
std::size_t find_block(std::string_view text);
// Takes the block that `rest` starts with.
Block take_block(std::string_view& rest);

// The head and the foot are whole lines, which go before and behind the base64.
std::string as_block(std::string_view label, std::string_view bytes, std::string_view head = "",
                     std::string_view foot = "");

}  // namespace dka::keyfile

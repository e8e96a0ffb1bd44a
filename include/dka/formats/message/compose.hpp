#pragma once

#include <string>
#include <vector>

#include "dka/base/base/clock.hpp"

namespace dka::message {

// Every value must be ours or checked: a line break in one throws.
struct Heading {
    std::string from;
    std::string to;
    std::string subject;
    std::string message_id;
    Time date;
    // Those with an empty value are left out.
    std::vector<std::pair<std::string, std::string>> more;
};

// Whether another mail's Message-ID is safe to repeat in an answer.
bool is_harmless_message_id(std::string_view id);

// UTF-8 without controls, as it may stand before an address.
std::string display_name(std::string_view name);

// The Content fields, a blank line and the text: seven-bit, so that no server on the way has cause to re-encode it.
std::string text_entity(std::string_view text, std::string_view type = "text/plain; charset=utf-8");

// The same in base64, for bytes that must arrive exactly.
std::string binary_entity(std::string_view bytes, std::string_view type);

// A whole message, with CRLF line ends.
std::string compose(const Heading& heading, std::string_view entity);

}  // namespace dka::message

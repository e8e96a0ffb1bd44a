#pragma once

#include <string>
#include <vector>

#include "dka/formats/message/headers.hpp"

namespace dka::mime {

// A leaf of the MIME tree.
struct Part {
    // "text/plain", in lower case.
    std::string type;
    // The whole Content-Type field.
    std::string content_type;
    // With the transfer encoding undone.
    std::string bytes;
    // It belongs to a message that is attached to this one.
    bool is_enclosed = false;
    // It was attached, as opposed to typed, and may have a name.
    bool is_file = false;
    std::string file_name;
    // It is a file that the HTML text uses, such as a logo.
    bool is_embedded = false;

    // With charset, byte-order mark and format=flowed undone. Bytes that fit no charset pass through, so whoever reads
    // the text can point at them.
    std::string text() const;
};

// In the order of the message. The error is fit for an SMTP reply.
Result<std::vector<Part>> parts_of(const message::Headers& headers, std::string_view body);

// Whether the body bears out its Content-Type. If that is unsigned, a forger could otherwise declare a boundary of
// their own inside a quotation, and so turn the writer's words into a preamble that nobody reads.
bool bears_out_its_type(const message::Headers& headers, std::string_view body);

}  // namespace dka::mime

#pragma once

#include <string>
#include <string_view>

#include <gmime/gmime.h>

#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"

namespace dka::mime {

// This must come before GMime's first use.
void start_gmime();

// All that is acted on in a Content-Type field. Only the boundary keeps its letter case.
struct ContentType {
    std::string type;
    std::string boundary;
    std::string charset;
    bool is_flowed = false;
    bool deletes_space = false;

    static ContentType parse(const std::string& value);
    bool is_multipart() const { return type.starts_with("multipart/"); }
    bool operator==(const ContentType&) const = default;
};

// GMime decodes a run of encoded words as one text, and so loses all that follows the first padding of base64. An empty
// word of another kind ends the run.
inline std::string with_runs_ended(std::string_view field) {
    return replace_all(field, "=?=", "=?==?utf-8?q?\?=");
}

inline std::string text_or_empty(const char* text) {
    return text != nullptr ? text : "";
}

}  // namespace dka::mime

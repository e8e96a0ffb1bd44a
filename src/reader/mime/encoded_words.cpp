#include "dka/reader/mime/encoded_words.hpp"

#include "dka/base/base/text.hpp"
#include "gmime.hpp"

namespace dka::mime {

std::string searchable_text(std::string_view field) {
    start_gmime();
    const std::string whole = with_runs_ended(replace_all(field, {"\0", 1}, " "));
    const Owned<char, g_free> decoded(g_mime_utils_header_decode_text(nullptr, whole.c_str()));
    std::string text;
    for (const char c : trim(decoded.get())) {
        text.append(is_space(c) && text.ends_with(' ') ? 0 : 1, is_space(c) ? ' ' : c);
    }
    return text;
}

}  // namespace dka::mime

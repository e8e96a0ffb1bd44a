#include "transfer.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "gmime.hpp"

namespace dka::mime {
namespace {

std::string decode(GMimeContentEncoding encoding, const std::string& text) {
    GMimeEncoding coder;
    g_mime_encoding_init_decode(&coder, encoding);
    std::string bytes(g_mime_encoding_outlen(&coder, text.size()), '\0');
    bytes.resize(g_mime_encoding_flush(&coder, text.data(), text.size(), bytes.data()));
    return bytes;
}

// White space at the end of a line was added on the way (RFC 2045 6.7). GMime keeps it, and so misses a soft break.
std::string without_padding(std::string_view text, bool is_flowed) {
    std::string result;
    for (std::size_t end = 0; !text.empty(); text.remove_prefix(std::min(end + 1, text.size()))) {
        end = std::min(text.find('\n'), text.size());
        const std::string_view line = text.substr(0, end - (end > 0 && text[end - 1] == '\r' ? 1 : 0));
        const std::string_view bare = line.substr(0, line.find_last_not_of(" \t") + 1);
        // Some programs fail to encode the space that marks a flowed line.
        const bool keeps_space = is_flowed && !bare.ends_with('=') && !bare.ends_with("=20");
        result.append(keeps_space ? line : bare).append(text.substr(line.size(), end + 1 - line.size()));
    }
    return result;
}

// A server may have added a footer after the padding, and it may be one word below a blank line.
std::string_view without_footer(std::string_view text) {
    const auto is_in_alphabet = [](char c) { return is_base64_letter(c) || c == '='; };
    std::string_view rest = text.substr(std::min(text.find('='), text.size()));
    take_line(rest);
    std::size_t footer_size = rest.size();
    for (bool follows_a_gap = false; !rest.empty();) {
        const std::string_view line = trim(take_line(rest));
        if (!std::ranges::all_of(line.ends_with('=') ? without_spaces(line) : line, is_in_alphabet)) {
            break;
        }
        follows_a_gap = line.empty() || (follows_a_gap && !contains(line, "="));
        footer_size = follows_a_gap ? footer_size : rest.size();
    }
    return text.substr(0, text.size() - footer_size);
}

// GMime stops at the first padding, and drops an end that has none. Some programs pad many pieces, and some nothing.
std::string decode_base64(std::string_view text) {
    std::string bytes;
    for (text = without_footer(text); !text.empty();) {
        bytes += decode(GMIME_CONTENT_ENCODING_BASE64, std::string(take_until(text, '=')) + '=');
    }
    return bytes;
}

}  // namespace

std::string decode_transfer(std::string_view bytes, std::string_view encoding, bool is_flowed) {
    if (encoding == "quoted-printable") {
        return decode(GMIME_CONTENT_ENCODING_QUOTEDPRINTABLE, without_padding(bytes, is_flowed));
    }
    return encoding == "base64" ? decode_base64(bytes) : std::string(bytes);
}

}  // namespace dka::mime

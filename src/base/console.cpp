#include "dka/base/console.hpp"

#include "dka/base/files.hpp"
#include "dka/base/unicode.hpp"

namespace dka::console {

void write_line(std::FILE* stream, std::string_view line) {
    // Keeps the two streams in order when they go to one file.
    std::fflush(stream == stderr ? stdout : stderr);
    std::fputs((printable(line) + '\n').c_str(), stream);
}

void write_bytes(std::string_view bytes) {
    std::fwrite(bytes.data(), 1, bytes.size(), stdout);
}

void write_json(std::string_view json) {
    std::string line;
    while (!json.empty()) {
        const char32_t character = take_character(json).value_or(U'\uFFFD');
        if (is_control(character)) {
            line += fmt::format("\\u{:04x}", static_cast<std::uint32_t>(character));
        } else {
            append_utf8(line, character);
        }
    }
    write_bytes(line + '\n');
}

void flush() {
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
        throw Failure("cannot write the output: {}", system_error_text());
    }
}

}  // namespace dka::console

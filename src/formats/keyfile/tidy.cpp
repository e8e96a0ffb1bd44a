#include "dka/formats/keyfile/tidy.hpp"

#include <array>

#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka::keyfile {
namespace {

// Comments may come before a key, and options on its line.
bool holds_key(std::string_view text) {
    constexpr std::array openings{"-----BEGIN ", "---- BEGIN ", "ssh-", "ecdsa-sha2-",
                                  "sk-ssh-",     "sk-ecdsa-",   "age1", "untrusted comment:"};
    while (!text.empty()) {
        const std::string_view line = trim_front(take_line(text));
        if (std::ranges::any_of(openings, [&](const char* opening) { return line.starts_with(opening); }) ||
            contains_any(line, std::array{" AAAAB3NzaC1", " AAAAC3NzaC1", " AAAAE2VjZHNh"})) {
            return true;
        }
    }
    return false;
}

}  // namespace

std::string tidied(std::string file) {
    std::string text = with_plain_spaces(with_lf(decode_text(file).value_or("")));
    // Files that were joined each bring their own mark.
    text = replace_all(text, "\n\xEF\xBB\xBF", "\n");
    if (!is_utf8(text) || text.find('\0') != text.npos || !holds_key(text)) {
        return file;
    }
    return std::string(trim(text)) + (is_space(text.back()) ? "\n" : "");
}

}  // namespace dka::keyfile

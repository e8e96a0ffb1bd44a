#include "dka/formats/keyfile/tidy.hpp"

#include <array>

#include "chain.hpp"
#include "der.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/formats/keyfile/packets.hpp"
#include "dka/formats/keyfile/private_key.hpp"
#include "dka/formats/keyfile/ssh_line.hpp"
#include "found_keys.hpp"
#include "mending.hpp"

namespace dka::keyfile {
namespace {

// Comments may come before a key, and options on its line.
bool holds_key(std::string_view text) {
    constexpr std::array openings{"-----BEGIN ", "---- BEGIN ", "ssh-", "ecdsa-sha2-",
                                  "sk-ssh-",     "sk-ecdsa-",   "age1", "untrusted comment:"};
    while (!text.empty()) {
        const std::string_view line = trim_front(take_line(text));
        if (std::ranges::any_of(openings, [&](const char* opening) { return line.starts_with(opening); }) ||
            SshLine::parse(line) || !ssh_type_in(line).empty()) {
            return true;
        }
    }
    return false;
}

Clutter clutter_of(const Piece& piece) {
    if (piece.block) {
        return piece.block->bytes ? Clutter::none : Clutter::other_text;
    }
    const std::string_view line = trim(piece.text);
    if (!piece.key) {
        return line.empty() || line.starts_with('#') ? Clutter::none : Clutter::other_text;
    }
    if (const auto lines = split_ssh_line(line); !lines || lines->size() > 1) {
        return Clutter::keys_on_one_line;
    }
    const std::string_view before = SshLine::parse(line).value_or(SshLine()).before;
    return before.empty() || are_ssh_options(before) ? Clutter::none : Clutter::other_text;
}

std::string_view behind_binary_keys(std::string_view file) {
    if (der_key_in(file)) {
        return file.substr(der::elements_in(file).front().whole.size());
    }
    const bool is_binary = !is_utf8(file);
    while (is_binary && pgp::Packet::take(file)) {
    }
    return file;
}

}  // namespace

std::string tidied(std::string file) {
    std::string text = with_plain_spaces(with_lf(decode_text(file).value_or("")));
    // Files that were joined each bring their own mark.
    text = replace_all(text, "\xEF\xBB\xBF", "");
    std::optional<std::string> result = as_chain(file.starts_with(der::sequence) && !is_utf8(file) ? file : text);
    if (!result && is_utf8(text) && text.find('\0') == text.npos && holds_key(text)) {
        const std::string mended = with_mended_lines(text);
        result = std::string(trim(identify(mended).keys.empty() ? text : mended)) + (is_space(text.back()) ? "\n" : "");
    }
    return !result || (*result != file && is_private_key(file)) ? std::move(file) : std::move(*result);
}

Clutter clutter_in(std::string_view file) {
    Clutter worst = Clutter::none;
    for_each_piece(behind_binary_keys(file), [&](const Piece& piece) { worst = std::max(worst, clutter_of(piece)); });
    return worst;
}

}  // namespace dka::keyfile

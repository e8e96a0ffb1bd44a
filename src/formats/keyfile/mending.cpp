#include "mending.hpp"

#include <array>

#include <fmt/format.h>

#include "age.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/ssh_line.hpp"
#include "found_keys.hpp"
#include "ssh.hpp"

namespace dka::keyfile {
namespace {

bool notes_password(std::string_view words) {
    constexpr std::array names{
        "password", "passphrase", "passwd", "passwort", "kennwort", "mot de passe", "contraseña", "パスワード",
        "pass:",    "pass=",      "pw:",    "pw=",      "pw ",      "pwd",          "pin:",       "pin="};
    const std::string text = to_lower(words);
    // "1Password", "passwordless" and "no passphrase" give nothing away.
    return std::ranges::any_of(names, [&](std::string_view name) {
        for (std::size_t at = text.find(name); at != text.npos; at = text.find(name, at + 1)) {
            const std::size_t end = at + name.size();
            if ((at == 0 || !is_alnum(text[at - 1])) && end < text.size() &&
                !(is_alpha(name.back()) && is_alpha(text[end]))) {
                return true;
            }
        }
        return false;
    });
}

bool is_whole_ssh_key(std::string_view letters) {
    return SshKey::parse(base64_decode(letters).value_or("")).has_value();
}

// A key's comment is wrapped with it: at a space, or else at the same column.
void take_wrapped_comment(std::string& comment, std::string_view last, std::size_t width, std::string_view& rest) {
    for (std::string_view after = rest; !after.empty(); rest = after) {
        const std::string_view whole = take_line(after);
        const std::string_view line = trim(whole);
        const bool is_another =
            line.starts_with('#') || line.starts_with("AAAA") || is_like_ssh_type(line) || SshLine::parse(line);
        const bool is_account = comment.empty() && contains(line, "@") && !contains(line, " ");
        if (is_another || (last.size() != width && !is_account)) {
            return;
        }
        comment += line;
        last = whole;
    }
}

// It gives an SSH key that goes on behind a space or on the next lines as one line, and takes those lines.
std::optional<std::string> take_wrapped_key(std::string_view line, std::string_view& lines) {
    constexpr std::size_t most_letters = 16 * 1024;
    constexpr std::size_t narrowest_piece = 16;
    constexpr std::size_t letters_of_a_type = 96;
    std::size_t start = 0;
    if (const auto words = SshLine::parse(line)) {
        start = static_cast<std::size_t>(words->letters.data() - line.data());
    } else if (!line.starts_with("AAAA")) {
        start = line.size();
        if (!is_like_ssh_type(line.substr(line.find_last_of(" \t") + 1))) {
            return std::nullopt;
        }
    }
    std::string letters;
    std::string_view words = line.substr(start);
    std::string_view last = line;
    std::string_view rest = lines;
    for (std::size_t pieces = 1; letters.size() < most_letters; ++pieces) {
        const bool follows_space = pieces > 1 && !words.empty();
        if (words.empty()) {
            last = take_line(rest);
            words = trim(last);
        }
        const std::string_view piece = take_ssh_word(words);
        if (piece.empty() || (pieces > 1 && !ssh_type_in(piece).empty())) {
            break;
        }
        // The one word behind a key that is cut short is its comment, even if it has the missing length.
        if (letters += piece; is_whole_ssh_key(letters) && !(follows_space && pieces == 2)) {
            if (pieces == 1 && rest.size() == lines.size()) {
                break;
            }
            std::string comment(words);
            if (rest.size() < lines.size()) {
                take_wrapped_comment(comment, last, line.size(), rest);
            }
            lines = rest;
            return std::string(trim(fmt::format("{} {} {}", trim(line.substr(0, start)), letters, comment)));
        }
        if ((pieces > 1 && piece.size() < narrowest_piece) ||
            (letters.size() >= letters_of_a_type && ssh_type_in(letters).empty())) {
            break;
        }
    }
    return std::nullopt;
}

// It gives nothing for a line that is not an SSH key.
std::optional<std::string> as_ssh_line(std::string_view line) {
    const std::string whole(trim(fmt::format("{} {}", ssh_type_in(line), line)));
    const auto words = SshLine::parse(whole);
    if (!words || !is_whole_ssh_key(words->letters)) {
        return std::nullopt;
    }
    const std::size_t dropped = notes_password(words->comment) ? words->comment.size() : 0;
    return std::string(trim(whole.substr(0, whole.size() - dropped)));
}

std::optional<std::string> as_ssh_lines(std::string_view line) {
    std::vector<std::string> lines;
    for (const std::string_view each : split_ssh_line(line).value_or(std::vector<std::string_view>())) {
        lines.push_back(as_ssh_line(each).value_or(std::string(each)));
    }
    return !lines.empty() && SshLine::parse(lines.front()) ? std::optional(join(lines, "\n")) : std::nullopt;
}

std::optional<std::string> as_age_lines(std::string_view line) {
    std::string_view recipients = trim(take_until(line, '#'));
    std::vector<std::string> lines;
    if (!trim(line).empty() && !notes_password(line)) {
        lines.push_back(fmt::format("#{}", line));
    }
    do {
        const std::string_view word = recipients.substr(0, recipients.find("age1", 1));
        recipients.remove_prefix(word.size());
        if (!is_age_recipient(lines.emplace_back(word.substr(0, word.find_last_not_of(" \t,;|") + 1)))) {
            return std::nullopt;
        }
    } while (!recipients.empty());
    return join(lines, "\n");
}

void append_mended(std::string& text, std::string_view lines) {
    while (!lines.empty()) {
        const std::string_view start = lines;
        const std::string_view line = trim(take_line(lines));
        std::optional<std::string> keys;
        if (!line.starts_with('#')) {
            keys = line.starts_with("age1") ? as_age_lines(line) : std::nullopt;
            keys = keys ? keys : as_ssh_lines(take_wrapped_key(line, lines).value_or(std::string(line)));
        }
        // A line that has a key is never dropped, or that key would be lost without a word.
        if (keys) {
            text.append(text.empty() || text.ends_with('\n') ? "" : "\n").append(*keys) += '\n';
        } else if (!notes_password(line) || contains_any(line, std::array{"AAAA", "age1"})) {
            text += start.substr(0, start.size() - lines.size());
        }
    }
}

}  // namespace

std::string with_mended_lines(std::string_view text) {
    std::string mended;
    std::string lines;
    bool is_ssh = false;
    for_each_piece(text, [&](const Piece& piece) {
        if (!piece.block) {
            // A block that has become a line has its line break already.
            lines += std::exchange(is_ssh, false) && trim(piece.text).empty() ? "" : piece.text;
            return;
        }
        append_mended(mended, std::exchange(lines, ""));
        // Files that were joined without a line break leave an END and a BEGIN on one line.
        is_ssh = piece.key && piece.key->is_ssh();
        mended += !mended.empty() && !mended.ends_with('\n') && (is_ssh || mended.ends_with('-')) ? "\n" : "";
        if (is_ssh) {
            append_mended(mended, fmt::format("{} {}", base64_encode(piece.key->bytes), piece.block->comment));
        } else {
            mended += piece.text;
        }
    });
    append_mended(mended, lines);
    return mended;
}

}  // namespace dka::keyfile

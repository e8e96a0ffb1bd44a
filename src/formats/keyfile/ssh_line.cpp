#include "dka/formats/keyfile/ssh_line.hpp"

#include <array>

#include "cursor.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"

namespace dka::keyfile {
namespace {

// These are from sshd(8) and ssh-keygen(1). Most of the first kind also come with "no-" in front.
constexpr std::array flag_options{"agent-forwarding", "cert-authority", "port-forwarding", "pty",           "restrict",
                                  "touch-required",   "user-rc",        "verify-required", "x11-forwarding"};
constexpr std::array valued_options{"command",    "environment",  "expiry-time", "from",
                                    "namespaces", "permitlisten", "permitopen",  "principals",
                                    "tunnel",     "valid-after",  "valid-before"};

// It gives where the next key starts, with its type if it has one, and where its base64 starts.
std::pair<std::size_t, std::size_t> find_ssh_key(std::string_view line, std::size_t from) {
    for (std::size_t at = from; (at = line.find("AAAA", at + 1)) != line.npos;) {
        const bool starts_word = is_space(line[at - 1]) || contains(",;|", line.substr(at - 1, 1));
        if (const std::string type = starts_word ? ssh_type_in(line.substr(at)) : ""; !type.empty()) {
            const std::string_view before = trim(line.substr(from, at - from));
            return {before.ends_with(type) ? from + before.size() - type.size() : at, at};
        }
    }
    return {line.npos, line.npos};
}

}  // namespace

std::string_view take_ssh_word(std::string_view& rest, std::string_view separators) {
    std::size_t end = 0;
    for (bool is_quoted = false; end < rest.size() && (is_quoted || separators.find(rest[end]) == separators.npos);
         ++end) {
        if (rest.substr(end).starts_with("\\\"")) {
            ++end;
        } else {
            is_quoted = is_quoted != (rest[end] == '"');
        }
    }
    const std::string_view word = rest.substr(0, end);
    rest = trim_front(rest.substr(std::min(end + 1, rest.size())));
    return word;
}

bool is_like_ssh_type(std::string_view word) {
    return word.starts_with("ssh-") || word.starts_with("ecdsa-") || word.starts_with("sk-");
}

std::optional<SshLine> SshLine::parse(std::string_view line) {
    line = trim(line);
    for (std::string_view rest = line; !rest.empty();) {
        const std::string_view before = trim(line.substr(0, line.size() - rest.size()));
        if (const std::string_view word = take_ssh_word(rest); is_like_ssh_type(word) && rest.starts_with("AAAA")) {
            const std::string_view letters = rest.substr(0, rest.find_first_of(" \t\r"));
            return SshLine{before, word, letters, trim(rest.substr(letters.size()))};
        }
    }
    return std::nullopt;
}

std::string ssh_type_in(std::string_view letters) {
    constexpr std::size_t room_for_a_type = 96;
    letters = letters.substr(0, letters.starts_with("AAAA") ? room_for_a_type : 0);
    const auto count = static_cast<std::size_t>(std::ranges::find_if_not(letters, is_base64_letter) - letters.begin());
    const std::string bytes = base64_decode(letters.substr(0, count / 4 * 4)).value_or("");
    const std::string_view name = Cursor(bytes).counted(4);
    return std::string(is_like_ssh_type(name) ? name : "");
}

bool are_ssh_options(std::string_view word) {
    do {
        const std::string option = to_lower(take_ssh_word(word, ","));
        std::string_view value = option;
        std::string_view name = take_until(value, '=');
        take_prefix(name, "no-");
        const bool is_known = value.empty() ? is_among(name, flag_options) : is_among(name, valued_options);
        if (take_ssh_word(value); !is_known || !value.empty()) {
            return false;
        }
    } while (!word.empty());
    return true;
}

std::optional<std::vector<std::string_view>> split_ssh_line(std::string_view line) {
    line = trim(line);
    const auto first = SshLine::parse(line);
    const bool is_bare = !ssh_type_in(line).empty();
    if (!first && !is_bare) {
        return std::vector{line};
    }
    std::vector<std::string_view> lines;
    std::size_t start = 0;
    for (auto letters = static_cast<std::size_t>(is_bare ? 0 : first->letters.data() - line.data());;) {
        const auto [next, next_letters] = find_ssh_key(line, letters);
        if (next == line.npos) {
            lines.push_back(line.substr(start));
            return lines;
        }
        const std::size_t end = line.find_last_not_of(" \t,;|", next - 1) + 1;
        const std::string_view gap = line.substr(end, next - end);
        const std::string_view from_letters = line.substr(letters, end - letters);
        const bool has_words = from_letters.find_first_of(" \t") != line.npos;
        if ((has_words && !gap.empty() && trim(gap).empty()) || contains(from_letters, "=\"")) {
            return std::nullopt;
        }
        lines.push_back(line.substr(start, end - start));
        start = next;
        letters = next_letters;
    }
}

}  // namespace dka::keyfile

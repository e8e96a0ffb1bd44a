#include <utility>

#include "dka/base/base/text.hpp"
#include "secrets.hpp"

// Key material that follows a secret's name, in whatever syntax: a config, JSON, YAML, XML, a program or a sentence.
namespace dka::keyfile {
namespace {

// 32 bytes in base64, and in hex.
constexpr std::size_t shortest_base64 = 43;
constexpr std::size_t shortest_hex = 64;
// Of the text before a key, this much can hold its name.
constexpr std::size_t reach = 80;

// Not a placeholder, a path or a label, which have few capitals.
bool is_key_material(std::string_view word) {
    if (word.size() < shortest_base64) {
        return false;
    }
    take_prefix(word, "0x");
    const auto has_share = [&](char first, char last) {
        return std::cmp_greater_equal(10 * std::ranges::count_if(word, [&](char c) { return c >= first && c <= last; }),
                                      word.size());
    };
    return std::ranges::all_of(word, is_hex_digit) ? word.size() >= shortest_hex
                                                   : has_share('A', 'Z') && has_share('a', 'z');
}

// Its words in lower case, each after a space. camelCase is one word.
std::string words_of(std::string_view text) {
    std::string words;
    for (std::size_t index = 0; index < text.size(); ++index) {
        if (is_alnum(text[index])) {
            words.append(index == 0 || !is_alnum(text[index - 1]) ? " " : "") += to_lower(text[index]);
        }
    }
    return words;
}

bool take_suffix(std::string_view& text, std::string_view suffix) {
    const bool is_there = text.ends_with(suffix);
    text.remove_suffix(is_there ? suffix.size() : 0);
    return is_there;
}

bool ends_in_secrets_name(std::string_view before, bool may_be_jwk) {
    // A name may have the line above to itself. A longer line there is a comment, as in minisign's public files.
    std::string line = words_of(before.substr(before.rfind('\n') + 1));
    const bool is_above = line.empty() && contains(before, "\n");
    if (is_above) {
        before = before.substr(0, before.rfind('\n'));
        line = words_of(before.substr(before.rfind('\n') + 1));
    }
    std::string_view rest = line;
    const auto take_any = [&](std::initializer_list<std::string_view> endings) {
        return std::ranges::any_of(endings, [&](std::string_view ending) { return take_suffix(rest, ending); });
    };
    take_any({" b64", " base64", " hex", " data"});
    const bool is_named =
        take_any({" private key", " secret key", " preshared key", " private exponent", " priv", " secret", " wgkey",
                  "privatekey", "privkey", "secretkey", "presharedkey", "privateexponent"}) ||
        (may_be_jwk && take_any({" d", " k"}));
    // As in "the hash of my private key".
    const bool is_about_it = take_any({" of", " of my", " of the", " for", " for my", " for the"});
    return is_named && !is_about_it && (!is_above || trim(rest).empty());
}

// As `openssl pkey -text` and certtool print a number.
bool starts_hex_listing(std::string_view text) {
    constexpr std::size_t width = 24;
    return text.size() >= width && text[2] == ':' &&
           std::ranges::all_of(text.substr(0, width), [](char c) { return is_hex_digit(c) || c == ':'; });
}

}  // namespace

bool has_named_secret(std::string_view text) {
    const bool may_be_jwk = contains(text, "kty");
    for (const auto* end = text.begin(); end != text.end();) {
        const auto* const start = std::find_if(end, text.end(), is_letter);
        end = std::find_if_not(start, text.end(), is_letter);
        const std::string_view before(text.begin(), start);
        const bool is_listing = end - start == 2 && !before.ends_with(':') && starts_hex_listing({start, text.end()});
        // After a backslash it is in a JSON string, which is searched once its escapes are undone.
        if ((is_listing || is_key_material({start, end})) && !before.ends_with('\\') &&
            ends_in_secrets_name(before.substr(before.size() - std::min(before.size(), reach)), may_be_jwk)) {
            return true;
        }
    }
    return false;
}

}  // namespace dka::keyfile

#include <array>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "secrets.hpp"

namespace dka::keyfile {
namespace {

constexpr std::array markers{// PEM of any kind, OpenPGP's armour, and the programs that name themselves.
                             "PRIVATE KEY-----", "PRIVATE KEY BLOCK-----", "SECRET KEY BLOCK-----", "PRIVATE KEY ----",
                             "SECRET KEY-----", "PuTTY-User-Key-File-", "AGE-SECRET-KEY-1",
                             "SSH PRIVATE KEY FILE FORMAT 1.", "BEGIN OpenVPN Static key", "BEGIN OpenVPN tls-crypt",
                             // BIND and ldns, Tor, paperkey, and the signed notes of Go.
                             "Private-key-format: v1.", "== ed25519v1-secret: ", "# Secret portions of key ",
                             "PRIVATE+KEY+"};

// Keys that are one word: of age and its plugins, Nostr, BIP 32 and PASERK.
constexpr std::array word_starts{"AGE-SECRET-KEY-", "AGE-PLUGIN-", "nsec1", "xprv9", "k4.secret.", "k3.secret."};
// 32 bytes in base64.
constexpr std::size_t shortest_secret = 43;

bool has_secret_word(std::string_view text, std::string_view start) {
    for (std::size_t at = text.find(start); at != text.npos; at = text.find(start, at + 1)) {
        const std::string_view rest = text.substr(at + start.size(), shortest_secret);
        if ((at == 0 || !is_base64_letter(text[at - 1])) && rest.size() == shortest_secret &&
            std::ranges::all_of(rest, [](char c) { return is_alnum(c) || c == '-' || c == '_'; })) {
            return true;
        }
    }
    return false;
}

// .NET's XML.
bool is_secret_xml(std::string_view text) {
    return (contains(text, "<RSAKeyValue") && contains(text, "<D>")) ||
           (contains(text, "<DSAKeyValue") && contains(text, "<X>"));
}

// Of gpg-agent, lsh and OTR.
bool has_secret_expression(std::string_view text) {
    constexpr std::string_view name = "private-key";
    for (std::size_t at = text.find(name); at != text.npos; at = text.find(name, at + 1)) {
        const auto opens_it = [&](std::string_view opening) { return text.substr(0, at).ends_with(opening); };
        if (std::ranges::any_of(std::array{"(", "(protected-", "(11:", "(21:protected-"}, opens_it) &&
            trim_front(text.substr(at + name.size())).starts_with('(')) {
            return true;
        }
    }
    return false;
}

// Takes the rest of a string whose opening quote has been taken. None goes on over the end of a line.
std::string take_json_string(std::string_view& rest, bool& has_escapes) {
    std::string text;
    while (!rest.empty()) {
        const char next = rest.front();
        rest.remove_prefix(1);
        if (next == '"' || next == '\n') {
            break;
        }
        if (next != '\\' || rest.empty()) {
            text += next;
            continue;
        }
        has_escapes = true;
        const char escaped = rest.front();
        rest.remove_prefix(1);
        if (const auto unit = escaped == 'u' ? hex_decode(rest.substr(0, 4)) : std::nullopt;
            unit && unit->size() == 2) {
            text += unit->front() == 0 ? unit->back() : '?';
            rest.remove_prefix(4);
        } else {
            text += escaped == 'n' ? '\n' : escaped == 'r' ? '\r' : escaped == 't' ? '\t' : escaped;
        }
    }
    return text;
}

struct JsonObjectSeen {
    bool has_key_type = false;
    bool has_secret_member = false;
    bool has_cipher_text = false;
    bool has_derivation = false;

    // RFC 7518 6 and RFC 8037 for JWK, and the key stores of Ethereum.
    bool is_secret_with(std::string_view name) {
        has_key_type = has_key_type || name == "kty" || name == "crv";
        has_secret_member = has_secret_member || name == "d" || name == "k" || name == "priv";
        has_cipher_text = has_cipher_text || name == "ciphertext";
        has_derivation = has_derivation || name == "kdf";
        return (has_key_type && has_secret_member) || (has_cipher_text && has_derivation);
    }
};

}  // namespace

bool has_secret_in_text(std::string_view text) {
    return contains_any(text, markers) || is_secret_xml(text) || has_secret_expression(text) ||
           std::ranges::any_of(word_starts, [&](const char* start) { return has_secret_word(text, start); });
}

JsonFindings search_json(std::string_view text) {
    JsonFindings found;
    std::vector<JsonObjectSeen> open(1);
    std::string name;
    while (!found.has_secret && !text.empty()) {
        const char mark = text.front();
        text.remove_prefix(1);
        if (mark != '"' && mark != '{' && mark != '}' && mark != ',') {
            continue;
        }
        if (mark != '"') {
            open.resize(std::max<std::size_t>(open.size() + (mark == '{' ? 1 : 0) - (mark == '}' ? 1 : 0), 1));
            name.clear();
            continue;
        }
        bool has_escapes = false;
        std::string string = take_json_string(text, has_escapes);
        if (trim_front(text).starts_with(':')) {
            name = string;
        } else if (!string.empty()) {
            found.has_secret = open.back().is_secret_with(name);
        }
        if (has_escapes) {
            found.unescaped.push_back(std::move(string));
        }
    }
    return found;
}

}  // namespace dka::keyfile

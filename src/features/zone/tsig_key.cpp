#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/features/zone/settings.hpp"

namespace dka::zone {
namespace {

// named.conf's words and punctuation, without its three kinds of comment.
std::vector<std::string> words_of(std::string_view text) {
    std::vector<std::string> words;
    while (!(text = trim(text)).empty()) {
        if (text.starts_with('#') || text.starts_with("//")) {
            take_line(text);
        } else if (take_prefix(text, "/*")) {
            text.remove_prefix(std::min(text.size(), std::min(text.size(), text.find("*/")) + 2));
        } else if (take_prefix(text, "\"")) {
            words.emplace_back(take_until(text, '"'));
        } else {
            words.emplace_back(text.substr(0, std::max<std::size_t>(text.find_first_of("{}; \t\r\n\""), 1)));
            text.remove_prefix(words.back().size());
        }
    }
    std::erase(words, ";");
    return words;
}

std::string canonical(std::string_view name) {
    return to_lower(name.substr(0, name.size() - (name.ends_with('.') ? 1 : 0)));
}

}  // namespace

Result<TsigKey> TsigKey::parse(std::string_view text) {
    std::vector<std::string> words = words_of(text);
    if (words.size() == 8 && words[3] == "secret") {
        std::swap_ranges(&words[3], &words[5], &words[5]);
    }
    if (words.size() != 8 || words[0] != "key" || words[2] != "{" || words[3] != "algorithm" || words[5] != "secret" ||
        words[7] != "}") {
        return fail(
            R"(it must hold one key as tsig-keygen writes it: key "NAME" {{ algorithm hmac-sha256; secret "…"; }};)");
    }
    TsigKey key{canonical(words[1]), canonical(words[4]), base64_decode(words[6]).value_or("")};
    if (!is_ascii(key.name) || !Domain::parse(replace_all(key.name, "_", "x"))) {
        return fail("the key's name must be a DNS name");
    }
    if (key.algorithm != "hmac-sha256" && key.algorithm != "hmac-sha512") {
        return fail("the algorithm must be hmac-sha256 or hmac-sha512");
    }
    if (key.secret.empty()) {
        return fail("the secret must be base64");
    }
    return key;
}

}  // namespace dka::zone

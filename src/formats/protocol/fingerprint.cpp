#include "dka/formats/protocol/fingerprint.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/phrase.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"

namespace dka {

Result<Fingerprint> Fingerprint::parse(std::string_view text) {
    constexpr std::size_t base64_of_sha256 = 43;
    constexpr std::size_t shortest_recipient = 62;
    // GnuPG prints groups of digits, and mail programs wrap lines.
    const std::string compact = without_spaces(with_plain_spaces(text));
    const std::string lower = to_lower(compact);
    const auto is_recipients = [](char c) { return is_alnum(c) || contains("+-._", {&c, 1}); };
    if (lower.starts_with("age1") && lower.size() >= shortest_recipient && std::ranges::all_of(lower, is_recipients)) {
        return Fingerprint(lower.size() <= longest ? lower : to_upper(hex_encode(crypto::sha256(lower))));
    }
    std::string_view rest = compact;
    rest.remove_prefix(lower.starts_with("sha256:") ? 7 : 0);
    if (const std::string_view letters = rest.substr(0, rest.size() - (rest.ends_with('=') ? 1 : 0));
        letters.size() == base64_of_sha256 && std::ranges::all_of(letters, is_base64_letter)) {
        return Fingerprint(fmt::format("SHA256:{}", letters));
    }
    take_prefix(rest, "0x");
    const std::string digits = replace_all(rest, ":", "");
    if ((digits.size() == 40 || digits.size() == 64) && std::ranges::all_of(digits, is_hex_digit)) {
        return Fingerprint(to_upper(digits));
    }
    return fail("{}", translatable("it is not a whole fingerprint: SHA256:... for an SSH key, age1... for age, or 40 "
                                   "or 64 hex digits"));
}

}  // namespace dka

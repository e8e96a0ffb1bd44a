#include "age.hpp"

#include <array>
#include <cstdint>

#include "dka/base/base/text.hpp"

namespace dka::keyfile {
namespace {

// BIP 173, without its limit on the length. It shows a recipient that was mistyped or cut short.
bool is_bech32(std::string_view text) {
    constexpr std::string_view letters = "qpzry9x8gf2tvdw0s3jn54khce6mua7l";
    constexpr std::array<std::uint32_t, 5> generator{0x3B6A57B2, 0x26508E6D, 0x1EA119FA, 0x3D4233DD, 0x2A1462B3};
    std::uint32_t sum = 1;
    const auto add = [&](std::size_t value) {
        const std::uint32_t top = sum >> 25;
        sum = (sum & 0x1FFFFFF) << 5 ^ static_cast<std::uint32_t>(value);
        for (std::size_t bit = 0; bit < generator.size(); ++bit) {
            sum ^= (top >> bit & 1) * generator.at(bit);
        }
    };
    const std::string_view prefix = text.substr(0, text.rfind('1'));
    const std::string_view data = text.substr(prefix.size() + 1);
    std::ranges::for_each(prefix, [&](char c) { add(c >> 5); });
    add(0);
    std::ranges::for_each(prefix, [&](char c) { add(c & 31); });
    std::ranges::for_each(data, [&](char c) { add(letters.find(c)); });
    return sum == 1 && data.find_first_not_of(letters) == data.npos;
}

}  // namespace

bool is_age_recipient(std::string_view text) {
    constexpr std::size_t shortest = 62;
    // A plugin's name may have these marks.
    const auto is_its_letter = [](char c) {
        return is_digit(c) || (c >= 'a' && c <= 'z') || contains("+-._", {&c, 1});
    };
    return text.starts_with("age1") && text.size() >= shortest && std::ranges::all_of(text, is_its_letter) &&
           is_bech32(text);
}

}  // namespace dka::keyfile

#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "dka/base/base/text.hpp"

// The forms of secret keys, each without any wrapping.
namespace dka::keyfile {

// Tables, because random bytes defeat branch prediction, and an import searches a gigabyte of them.
constexpr std::array<bool, 256> letters_and(std::string_view more) {
    std::array<bool, 256> table{};
    for (char c = 0; c < 127; ++c) {
        table.at(c) = is_alnum(c) || more.find(c) != more.npos;
    }
    return table;
}

// Of base64 in either alphabet.
inline constexpr auto letter_table = letters_and("+/-_");
inline constexpr auto is_letter = [](char c) { return letter_table[static_cast<unsigned char>(c)]; };

bool is_binary_secret(std::string_view bytes);
bool has_secret_in_text(std::string_view text);
bool has_named_secret(std::string_view text);
bool is_secret_of_wireguard(std::string_view text);

// What a search through a text that may hold JSON, sound or not, has found.
struct JsonFindings {
    bool has_secret = false;
    // The strings that had escapes, which may have hidden something.
    std::vector<std::string> unescaped;
};

JsonFindings search_json(std::string_view text);

}  // namespace dka::keyfile

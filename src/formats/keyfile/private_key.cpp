#include "dka/formats/keyfile/private_key.hpp"

#include <charconv>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "secrets.hpp"

// Takes off each wrapping that a secret may be in.
namespace dka::keyfile {
namespace {

// Such as armour, in a JSON string, in base64, in base64 again.
constexpr int most_wrappings = 4;
// No secret that can be recognised takes fewer letters than this.
constexpr std::size_t shortest_word = 40;
constexpr std::size_t narrowest_line = 16;

// What encoded bytes are written with, the breaks between them included.
constexpr auto encoding_table = letters_and("+/-_ \t\n:,=>#");
constexpr auto is_encoding = [](char c) { return encoding_table[static_cast<unsigned char>(c)]; };

// Every mark is ASCII, so this reads UTF-16 and UTF-32 too, even where they are damaged or mixed.
std::string ascii_in(std::string_view bytes) {
    std::string text(bytes.size(), '\0');
    std::size_t size = 0;
    for (const char byte : bytes) {
        // A no-break space has this byte in each of those encodings, and in Latin-1.
        const char plain = byte == '\xA0' ? ' ' : byte;
        text[size] = plain;
        size += static_cast<std::size_t>(static_cast<signed char>(plain) > 0);
    }
    text.resize(size);
    return replace_all(with_lf(text), "\\/", "/");
}

// A binary key has none, and is spared the costly searches.
bool has_encoded_stretch(std::string_view text) {
    constexpr std::size_t shortest = 24;
    std::size_t length = 0;
    return std::ranges::any_of(text, [&](char c) {
        length = (length + 1) * static_cast<std::size_t>(is_encoding(c));
        return length == shortest;
    });
}

// In either alphabet, and without its padding.
std::string from_base64(std::string_view word) {
    return base64url_decode(word.substr(0, word.size() - (word.size() % 4 == 1 ? 1 : 0))).value_or("");
}

// The runs of base64 or hex. Lines of one width are one run, as encoders break them, even if quoted or commented out.
std::vector<std::string> words_in(std::string_view text) {
    std::vector<std::string> words;
    std::string joined;
    std::size_t width = 0;
    const auto finish = [&] {
        if (joined.size() >= shortest_word) {
            words.push_back(joined);
        }
        joined.clear();
        width = 0;
    };
    for (const auto* end = text.begin(); end != text.end();) {
        const auto* const start = std::find_if(end, text.end(), is_letter);
        const std::string_view gap(end, start);
        end = std::find_if_not(start, text.end(), is_letter);
        const std::string_view word(start, end);
        if (word.size() > width || word.starts_with("----") || gap.find_first_not_of(" \t\n>#") != gap.npos) {
            finish();
        }
        // Unless it is the last line after all, it stands for itself.
        if (word.size() < width && word.size() >= shortest_word) {
            words.emplace_back(word);
        }
        joined += word;
        width = word.size() >= std::max(width, narrowest_line) && !word.ends_with("----") ? word.size() : 0;
    }
    finish();
    return words;
}

// The runs of bytes in hex that stand apart, as in a listing or a program.
void add_listings(std::vector<std::string>& words, std::string_view text) {
    std::string digits;
    for (const auto* end = text.begin(); end != text.end() || !digits.empty();) {
        const auto* const start = std::find_if(end, text.end(), is_letter);
        const bool goes_on = std::all_of(end, start, is_encoding);
        end = std::find_if_not(start, text.end(), is_letter);
        std::string_view word(start, end);
        take_prefix(word, "0x");
        const bool is_byte = word.size() == 2 && is_hex_digit(word[0]) && is_hex_digit(word[1]);
        if (!is_byte || !goes_on) {
            if (digits.size() >= shortest_word) {
                words.push_back(digits);
            }
            digits.clear();
        }
        digits += is_byte ? word : "";
    }
}

// A binary file may have been appended to a text, or be in a tar archive.
std::vector<std::string_view> files_inside(std::string_view bytes) {
    constexpr std::size_t block = 512;
    std::vector<std::string_view> files;
    for (std::string_view rest = bytes; rest.size() > block && rest.substr(257).starts_with("ustar");) {
        std::size_t size = 0;
        std::from_chars(&rest[124], &rest[135], size, 8);
        files.push_back(rest.substr(block, size));
        rest.remove_prefix(std::min(rest.size(), block + (files.back().size() + block - 1) / block * block));
    }
    for (std::string_view rest = bytes; !rest.empty();) {
        const std::string_view start = rest;
        const std::string_view line = take_line(rest);
        if (!is_utf8(line) || std::ranges::any_of(line, [](char c) { return is_ascii(c) && c < '\t'; })) {
            files.insert(files.end(), start.size() < bytes.size() ? 1 : 0, start);
            break;
        }
    }
    return files;
}

// A whole file of base64 or hex, with spaces anywhere.
std::string as_one_word(std::string_view text) {
    const auto is_spacing = [](char c) { return is_space(c) || c == '='; };
    if (!std::ranges::all_of(text, [&](char c) { return is_letter(c) || is_spacing(c); })) {
        return {};
    }
    std::string word(text);
    std::erase_if(word, is_spacing);
    return word;
}

// Without their base64 or hex.
std::vector<std::string> encoded_in(std::string_view text) {
    std::vector<std::string> words = words_in(text);
    add_listings(words, text);
    if (std::string whole = as_one_word(text); whole.size() >= shortest_word && !is_among(whole, words)) {
        words.push_back(std::move(whole));
    }
    for (std::string& word : words) {
        auto from_hex = hex_decode(std::string_view(word).substr(word.starts_with("0x") ? 2 : 0));
        word = from_hex ? std::move(*from_hex) : from_base64(word);
    }
    return words;
}

Hazard hazard_within(std::string_view bytes, int wrappings_left) {
    const std::string text = ascii_in(bytes);
    const JsonFindings json = search_json(text);
    const bool has_encoded = has_encoded_stretch(text);
    if (json.has_secret || is_binary_secret(bytes) || has_secret_in_text(text) ||
        (has_encoded && (has_named_secret(text) || is_secret_of_wireguard(text)))) {
        return Hazard::private_key;
    }
    Hazard worst = is_archive(bytes) ? Hazard::archive : Hazard::none;
    const auto look_into = [&](const auto& files) {
        for (const std::string_view inner : files) {
            worst = worst == Hazard::private_key ? worst : std::max(worst, hazard_within(inner, wrappings_left - 1));
        }
    };
    if (wrappings_left > 0) {
        look_into(json.unescaped);
        look_into(files_inside(bytes));
        look_into(has_encoded ? encoded_in(text) : std::vector<std::string>());
    }
    return worst;
}

}  // namespace

Hazard hazard_in(std::string_view file) {
    return hazard_within(file, most_wrappings);
}

Hazard hazard_of(const KeyMaterial& key) {
    return std::max(hazard_in(base64_decode(key.public_key).value_or("")), hazard_in(key.metadata));
}

}  // namespace dka::keyfile

#include "entry.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/base/unicode.hpp"
#include "vocabulary.hpp"

namespace dka::members {
namespace {

constexpr std::size_t most_addresses_of_an_entry = 5000;

// It gives the id without what a spreadsheet may add or drop, and nothing for a placeholder or a rounded number.
std::string comparable_id(std::string_view value) {
    value = trim(value);
    if (contains(to_lower(value), "e+") || std::ranges::none_of(value, is_digit)) {
        return "";
    }
    if (const std::size_t point = value.find_last_of(".,");
        point != value.npos && is_among(value.substr(point + 1), std::array{"0", "00"})) {
        value = value.substr(0, point);
    }
    std::string id = to_lower(value);
    std::erase_if(id, std::not_fn(is_alnum));
    return id.erase(0, id.find_first_not_of('0'));
}

// Microsoft 365 joins its values with a plus, as in "SMTP:a@example.com+smtp:b@example.com".
bool starts_typed_value(std::string_view text) {
    const std::string_view type = text.substr(0, text.find(':'));
    return !type.empty() && type.size() < text.size() && std::ranges::all_of(type, is_alnum);
}

std::string_view take_word(std::string_view& rest) {
    constexpr std::string_view separators = " \t\n,;|<>()[]{}\"";
    std::size_t end = 0;
    while (end < rest.size() && !contains(separators, rest.substr(end, 1)) &&
           (rest[end] != '+' || !starts_typed_value(rest.substr(end + 1, 12)))) {
        ++end;
    }
    return std::exchange(rest, rest.substr(std::min(end + 1, rest.size()))).substr(0, end);
}

}  // namespace

bool Entry::has(const Address& address) const {
    return std::ranges::any_of(addresses,
                               [&](const Address& each) { return equals_nocase(each.str(), address.str()); });
}

void Entry::add(const std::vector<Address>& more) {
    for (const Address& address : more) {
        if (addresses.size() == most_addresses_of_an_entry) {
            throw Failure("line {}: one person has more than {} addresses", line, most_addresses_of_an_entry);
        }
        if (!has(address)) {
            addresses.push_back(address);
        }
    }
}

void Entry::consider_id(std::string_view name, std::string_view value) {
    constexpr std::size_t shortest_generated_id = 18;
    constexpr std::size_t hash_size = 8;
    const auto rank = rank_of_id(name);
    const std::string id = rank && *rank < holder_rank ? comparable_id(value) : "";
    // A short "id" may be the number of the row.
    if (!id.empty() && (name != "id" || id.size() >= shortest_generated_id)) {
        holder = fmt::format("{}:{}", name, hex_encode(crypto::sha256(id).substr(0, hash_size)));
        holder_rank = *rank;
    }
}

Result<std::vector<Address>> addresses_in(std::string_view value) {
    value = trim(value);
    std::vector<Address> addresses;
    // Only a quoted local part may have the characters that separate words.
    if (auto whole = value.starts_with('"') ? Address::parse(value) : fail("it is not quoted")) {
        return std::vector{std::move(*whole)};
    }
    for (std::string_view rest = value; !rest.empty();) {
        std::string_view word = take_word(rest);
        if (word.starts_with('#')) {
            break;
        }
        const std::string type = starts_typed_value(word) ? to_lower(take_until(word, ':')) : "";
        // Outlook puts an address between apostrophes, and no domain ends in one.
        if (word.ends_with('\'')) {
            word.remove_suffix(1);
            take_prefix(word, "'");
        }
        if (!contains(word, "@") || word == "@" || is_among(type, std::array{"sip", "x500", "x400", "spo", "eum"})) {
            continue;
        }
        auto address = Address::parse(word);
        if (!address) {
            return fail("\"{}\" is not an address: {}", word.substr(0, 100),
                        is_utf8(word) ? address.error() : "it is not UTF-8; save the file as CSV UTF-8");
        }
        addresses.push_back(std::move(*address));
    }
    return addresses;
}

}  // namespace dka::members

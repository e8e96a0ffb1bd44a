#include "dka/base/language/wishes.hpp"

#include <map>

#include "dka/base/base/text.hpp"

namespace dka::language {
namespace {

// RFC 9110 12.4.2, in thousandths. What is malformed has none.
std::uint64_t weight_in(std::string_view parameters) {
    constexpr std::uint64_t full = 1000;
    const std::string compact = to_lower(without_spaces(parameters));
    std::string_view decimals = compact;
    if (!take_prefix(decimals, "q=")) {
        return full;
    }
    const std::string_view whole = take_until(decimals, '.');
    return whole == "1" ? full : parse_number((std::string(decimals) + "000").substr(0, 3)).value_or(0);
}

// RFC 3282 allows them in mail.
std::string without_comments(std::string_view field) {
    std::string rest;
    std::size_t depth = 0;
    for (const char c : field) {
        depth += c == '(' ? 1 : 0;
        rest.append(depth == 0 ? 1 : 0, c);
        depth -= c == ')' && depth > 0 ? 1 : 0;
    }
    return rest;
}

}  // namespace

bool is_tag(std::string_view text) {
    constexpr std::size_t longest = 35;
    return !text.empty() && text.size() <= longest && is_alpha(text.front()) &&
           std::ranges::all_of(text, [](char c) { return is_alnum(c) || c == '-'; });
}

std::vector<std::string> wishes_in(std::string_view field) {
    constexpr std::size_t longest_field = 1000;
    const std::string items = replace_all(without_comments(field.substr(0, longest_field)), "_", "-");
    std::multimap<std::uint64_t, std::string, std::greater<>> by_weight;
    for (std::string_view rest = items; !rest.empty();) {
        std::string_view item = take_until(rest, ',');
        const std::string_view tag = trim(take_until(item, ';'));
        if (const std::uint64_t weight = weight_in(item); weight > 0 && is_tag(tag)) {
            by_weight.emplace(weight, to_lower(tag));
        }
    }
    std::vector<std::string> wishes;
    for (auto each = by_weight.begin(); each != by_weight.end() && wishes.size() < most_wishes; ++each) {
        wishes.push_back(each->second);
    }
    return wishes;
}

}  // namespace dka::language

#include "dka/core/registration/roles.hpp"

#include <fnmatch.h>

#include "dka/base/base/text.hpp"

namespace dka::registration {

Result<AddressPattern> AddressPattern::parse(std::string_view text) {
    std::string_view rest = trim(text);
    const std::string_view local_part = take_until(rest, '@');
    // A pattern that can match nothing would leave its addresses open without a word.
    if (!Address::parse(fmt::format("{}@example.com", local_part)) ||
        contains_any(local_part, std::array{"+", "\"", "^", "?"})) {
        return fail(R"(write it like "admin", "security@example.com" or "list-*"; case and +tag never count)");
    }
    if (rest.empty() || contains(rest, "*")) {
        return AddressPattern(to_lower(fmt::format("{}@{}", local_part, rest.empty() ? "*" : rest)));
    }
    return Domain::parse(rest).map(
        [&](const Domain& domain) { return AddressPattern(to_lower(local_part) + '@' + domain.str()); });
}

bool AddressPattern::matches(const std::string& folded) const {
    return ::fnmatch(glob_.c_str(), folded.c_str(), 0) == 0;
}

bool Roles::denies(const Address& address) const {
    const auto is_match = [folded = address.folded()](const AddressPattern& each) { return each.matches(folded); };
    return std::ranges::any_of(denied, is_match) && std::ranges::none_of(allowed, is_match);
}

}  // namespace dka::registration

#pragma once

#include <optional>
#include <set>

#include "dka/formats/protocol/address.hpp"

namespace dka::commands {

// The addresses that a command is about. With neither of the two, that is all of them.
struct Scope {
    std::optional<Domain> domain;
    std::optional<Address> address;
    // Also those that differ from `address` only in case, quoting or +tag.
    bool has_variants = false;

    bool is_near(const Address& other) const { return address && other.folded() == address->folded(); }

    bool holds(const Address& other) const {
        return address ? other == *address || (has_variants && is_near(other)) : !domain || other.domain() == *domain;
    }
};

// `verb` says what --variants would do with them: "removes".
void warn_of_other_spellings(const std::set<std::string>& addresses, std::string_view verb);

}  // namespace dka::commands

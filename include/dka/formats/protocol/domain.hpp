#pragma once

#include <compare>
#include <string>
#include <string_view>

#include "dka/base/base/result.hpp"

namespace dka {

// A DNS host name in lower case, with A-labels for an internationalised one.
class Domain {
public:
    static Result<Domain> parse(std::string_view text);

    const std::string& str() const { return name_; }
    auto operator<=>(const Domain&) const = default;

private:
    explicit Domain(std::string name) : name_(std::move(name)) {}

    std::string name_;
};

// 1 to 63 letters, digits and inner hyphens: the rule for a DNS label and for a selector.
bool is_label(std::string_view text);

}  // namespace dka

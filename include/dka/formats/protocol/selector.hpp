#pragma once

#include <string>
#include <string_view>

#include "dka/base/base/result.hpp"

namespace dka {

// The name of one of an address's keys (§8.2), in lower case.
class Selector {
public:
    Selector() = default;
    static Result<Selector> parse(std::string_view text);

    const std::string& str() const { return name_; }
    bool operator==(const Selector&) const = default;

private:
    explicit Selector(std::string name) : name_(std::move(name)) {}

    std::string name_ = "default";
};

}  // namespace dka

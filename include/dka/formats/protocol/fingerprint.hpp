#pragma once

#include <string>
#include <string_view>

#include "dka/base/base/result.hpp"

namespace dka {

// It names one key of a list, and is the same however that key's tool or its owner has written it.
class Fingerprint {
public:
    // An age recipient is its own fingerprint. One that is longer than this goes by its hash.
    static constexpr std::size_t longest = 100;

    // The error is a clause: "it is…".
    static Result<Fingerprint> parse(std::string_view text);

    const std::string& str() const { return text_; }
    bool operator==(const Fingerprint&) const = default;

private:
    explicit Fingerprint(std::string text) : text_(std::move(text)) {}

    std::string text_;
};

}  // namespace dka

#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "dka/formats/protocol/key_material.hpp"
#include "dka/formats/protocol/token.hpp"

namespace dka {

// The JSON that answers a token mail (§6.1, §6.7).
struct Payload {
    std::string token;
    Selector selector;
    // Absent for a deletion.
    std::optional<KeyMaterial> key;

    static Checked<Payload> parse(std::string_view json, const KeyLimits& limits, PrivateKeyTest is_private_key);
    std::string to_json() const;

    bool operator==(const Payload&) const = default;
};

}  // namespace dka

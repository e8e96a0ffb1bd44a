#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "dka/formats/protocol/fingerprint.hpp"
#include "dka/formats/protocol/key_material.hpp"
#include "dka/formats/protocol/token.hpp"

namespace dka {

// These are ours. They stand in place of public_key and delete, so that another server rejects such a request, and does
// not replace or delete the whole list.
constexpr std::string_view addition_member = "add_public_key";
constexpr std::string_view removal_member = "remove_fingerprint";

// The JSON that answers a token mail (§6.1, §6.7).
struct Payload {
    std::string token;
    Selector selector;
    // Absent for a deletion or a removal.
    std::optional<KeyMaterial> key;
    // Then the key joins those that are there.
    bool is_addition = false;
    // With this, only that one key goes.
    std::optional<Fingerprint> removal;
    // A removal that names no selector is for all.
    bool is_for_all_selectors = false;

    static Checked<Payload> parse(std::string_view json, const KeyLimits& limits, HazardTest hazard_in);
    std::string to_json() const;

    std::optional<Selector> named_selector() const {
        return is_for_all_selectors ? std::nullopt : std::optional(selector);
    }

    bool operator==(const Payload&) const = default;
};

}  // namespace dka

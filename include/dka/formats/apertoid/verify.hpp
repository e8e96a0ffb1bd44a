#pragma once

#include <array>
#include <functional>
#include <vector>

#include "dka/formats/apertoid/records.hpp"

namespace dka::apertoid {

enum class Verdict { pass, none, revoked, expired, url_mismatch, key_mismatch, permerror, temperror };

constexpr std::string_view name_of(Verdict verdict) {
    constexpr std::array<std::string_view, 8> names{"pass",         "none",         "revoked",   "expired",
                                                    "url_mismatch", "key_mismatch", "permerror", "temperror"};
    return names.at(static_cast<std::size_t>(verdict));
}

struct Claim {
    Domain domain;
    Selector selector;
    std::string url;
    // Raw, or empty: the key that the agent presents, and the one that the verifier saw before.
    std::string key;
    std::string previous_key;
};

struct Finding {
    Verdict verdict;
    std::string reason;
    // What the domain asks for on failure; empty if that is not known.
    std::string policy;
    std::string type;
};

// The TXT records at a name, or why DNS failed.
using TxtLookup = std::function<Result<std::vector<std::string>>(const std::string& name)>;

// The twelve steps of the draft's verification algorithm.
Finding verify(const Claim& claim, const TxtLookup& look_up, Time now);

}  // namespace dka::apertoid

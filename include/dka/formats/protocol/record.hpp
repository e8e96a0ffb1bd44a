#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/formats/protocol/address.hpp"
#include "dka/formats/protocol/key_material.hpp"

namespace dka {

constexpr std::string_view mailbox_control = "mailbox-control";
constexpr std::string_view dkim_validation = "dkim-validation";

// What names a record (§8.3).
struct RecordName {
    Address address;
    Selector selector;

    // Of a lookup response that bears our seal. It reads no further than it must.
    static RecordName of_own(std::string_view json);

    bool operator==(const RecordName&) const = default;
};

// A Public Key Record (§7.2).
struct Record {
    RecordName name;
    KeyMaterial key;
    std::vector<std::string> verification_methods;
    std::int64_t version = 0;
    Time updated_at;

    // A complete lookup response, as we or another DKA wrote it.
    static Result<Record> parse(std::string_view json);
    // The same for one that bears our seal. Its key passed when it was stored, and is not looked into again.
    static Result<Record> parse_own(std::string_view json);
    std::string to_json() const;

    // Its owner's domain has signed the request, or the operator has imported it.
    bool is_vouched_for() const;

    bool operator==(const Record&) const = default;
};

// A lookup response of which only the address and the key are required, as in an import file.
struct PartialRecord {
    RecordName name;
    KeyMaterial key;
    std::optional<std::vector<std::string>> verification_methods;
    std::optional<std::int64_t> version;
    std::optional<Time> updated_at;

    // `selector` is for one that names none.
    static Result<PartialRecord> parse(std::string_view json, const KeyLimits& limits, HazardTest hazard_in,
                                       const Selector& selector = {});
};

// The largest values that the limits may be set to, so whatever was stored can be read again.
constexpr KeyLimits widest_key_limits{8 * 1024 * 1024, 1024 * 1024, 256};

}  // namespace dka

#pragma once

#include <string>
#include <vector>

#include "dka/formats/keyfile/identity.hpp"
#include "dka/formats/protocol/record.hpp"

// Brings an operator's existing keys into the store.
namespace dka::importing {

struct Skipped {
    // Such as "keys.csv, line 4".
    std::string place;
    std::string reason;
};

struct Replaced {
    RecordName name;
    std::int64_t version = 0;
    bool was_enrolled = false;
};

struct Imported {
    RecordName name;
    keyfile::Identity identity;
    // The fingerprints of those that are, for this address.
    std::vector<std::string> revoked;
};

struct Report {
    // Those that replaced another included.
    std::int64_t imported = 0;
    std::int64_t unchanged = 0;
    std::vector<Replaced> replaced;
    std::vector<Skipped> skipped;
    // Only of key files, where dkad has chosen the address.
    std::vector<Imported> keys;
    std::vector<std::string> notes;
};

// Of a slot's record. An imported one has no verification, unless it was enrolled with another DKA.
inline Replaced replacement_of(const Record& stored) {
    return {stored.name, stored.version, !stored.verification_methods.empty()};
}

}  // namespace dka::importing

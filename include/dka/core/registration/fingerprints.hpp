#pragma once

#include <map>

#include "dka/reader/requests/reader.hpp"
#include "dka/store/store.hpp"

// What a key file is known by in the history, the audit lines and the operator's letters.
namespace dka::registration {

// Where the fingerprints do not cover the whole file, the last is "sha256:" and what sha256sum prints for it.
Fields fingerprints_of(const KeyMaterial& key, const keyfile::Identity& identity);

// It gives a list for each. No removal may depend on the reader, so a key that cannot be read gets only its hash.
std::vector<Fields> read_fingerprints(std::span<const KeyMaterial> keys, requests::Reader& reader);

// It is for a lookup response that bears our seal.
KeyMaterial key_in_record(std::string_view json);

// A transaction must not wait for the reader, so those of the keys that it will remove are read before it.
class FingerprintsAhead {
public:
    FingerprintsAhead(std::span<const RecordName> names, store::Store& store, requests::Reader& reader);

    // A key that has changed meanwhile gets only its hash.
    Fields of(const store::StoredRecord& record) const;

private:
    std::map<std::string, Fields> by_seal_;
};

}  // namespace dka::registration

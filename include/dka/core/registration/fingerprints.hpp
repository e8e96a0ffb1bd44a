#pragma once

#include <map>

#include "dka/reader/requests/reader.hpp"
#include "dka/store/store.hpp"

// What a key file is known by in the history, the audit lines and the operator's letters.
namespace dka::registration {

// A key file, and what the reader has found in it.
struct DescribedKey {
    KeyMaterial key;
    keyfile::Identity identity;

    // Where they do not cover the whole file, the last is "sha256:" and what sha256sum prints for it.
    Fields fingerprints() const;
};

// No removal may depend on the reader, so a key that cannot be read has only its hash.
std::vector<DescribedKey> describe_keys(std::span<const KeyMaterial> keys, requests::Reader& reader);

// It is for a lookup response that bears our seal.
KeyMaterial key_in_record(std::string_view json);

// A transaction must not wait for the reader, so those of the keys that it will remove are read before it.
class FingerprintsAhead {
public:
    FingerprintsAhead(std::span<const RecordName> names, store::Store& store, requests::Reader& reader);

    // A key that has changed meanwhile gets only its hash.
    DescribedKey of(const store::StoredRecord& record) const;

private:
    std::map<std::string, keyfile::Identity> by_seal_;
};

}  // namespace dka::registration

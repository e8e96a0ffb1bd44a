#pragma once

#include <map>

#include "dka/features/importing/import.hpp"
#include "dka/reader/requests/reader.hpp"

namespace dka::importing {

// Takes the keys out of an import that were removed by their fingerprints. The rest of each list goes on, so that a
// nightly import keeps working.
class RemovedKeyFilter {
public:
    explicit RemovedKeyFilter(requests::Reader& reader) : reader_(reader) {}

    void operator()(const store::Transaction& transaction, Stage::Batch& batch, Listing<Skipped>& skipped);

private:
    // The check asks the reader, and these remember its answers, so that no writer waits for it.
    const std::vector<Fingerprint>& fingerprints_in(const KeyMaterial& key);
    const requests::EditedList& without(const std::vector<Fingerprint>& removed, const KeyMaterial& key);

    std::vector<Fingerprint> removed_keys_in(const PartialRecord& given, const store::Transaction& transaction);

    requests::Reader& reader_;
    std::map<std::string, std::vector<Fingerprint>> fingerprints_;
    std::map<std::string, requests::EditedList> rests_;
};

}  // namespace dka::importing

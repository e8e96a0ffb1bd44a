#include "dka/core/registration/fingerprints.hpp"

#include "dka/base/base/log.hpp"
#include "dka/formats/protocol/record.hpp"

namespace dka::registration {

Fields DescribedKey::fingerprints() const {
    const keyfile::Identity shown = identity.shortened();
    Fields fingerprints;
    std::ranges::transform(shown.keys, std::back_inserter(fingerprints), &keyfile::KnownKey::fingerprint);
    if (fingerprints.empty() || shown.unlisted > 0) {
        fingerprints.push_back("sha256:" + key.file_hash());
    }
    return fingerprints;
}

std::vector<DescribedKey> describe_keys(std::span<const KeyMaterial> keys, requests::Reader& reader) {
    std::vector<requests::KeyFile> files(keys.size());
    try {
        files = reader.read_key_files(keys);
    } catch (const sandbox::JobFailure& failure) {
        if (static log::Throttle throttle; throttle.allows()) {
            log::warning("keys are named by their hashes, as they cannot be read: {}", failure.what());
        }
    }
    std::vector<DescribedKey> described;
    described.reserve(keys.size());
    for (std::size_t index = 0; index < keys.size(); ++index) {
        described.push_back({keys[index], std::move(files.at(index).identity)});
    }
    return described;
}

KeyMaterial key_in_record(std::string_view json) {
    return value_or_throw(Record::parse_own(json)).key;
}

FingerprintsAhead::FingerprintsAhead(std::span<const RecordName> names, store::Store& store, requests::Reader& reader) {
    Fields ids;
    std::ranges::transform(names, std::back_inserter(ids), std::bind_front(&store::Store::id_of, &store));
    Fields seals;
    std::vector<KeyMaterial> keys;
    for (const store::Slot& slot : store.slots(ids)) {
        if (slot.record) {
            seals.push_back(slot.record->seal);
            keys.push_back(key_in_record(slot.record->json));
        }
    }
    auto seal = seals.begin();
    for (DescribedKey& key : describe_keys(keys, reader)) {
        by_seal_.emplace(*seal++, std::move(key.identity));
    }
}

DescribedKey FingerprintsAhead::of(const store::StoredRecord& record) const {
    const auto found = by_seal_.find(record.seal);
    return {key_in_record(record.json), found != by_seal_.end() ? found->second : keyfile::Identity()};
}

}  // namespace dka::registration

#include "dka/core/registration/fingerprints.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/base/base/log.hpp"
#include "dka/formats/protocol/record.hpp"

namespace dka::registration {

Fields fingerprints_of(const KeyMaterial& key, const keyfile::Identity& identity) {
    Fields fingerprints;
    for (const keyfile::KnownKey& known : identity.keys) {
        if (!known.fingerprint.empty()) {
            fingerprints.push_back(known.fingerprint);
        }
    }
    if (fingerprints.empty() || fingerprints.size() < identity.keys.size() + identity.unlisted) {
        fingerprints.push_back("sha256:" + hex_encode(crypto::sha256(base64_decode(key.public_key).value())));
    }
    return fingerprints;
}

std::vector<Fields> read_fingerprints(std::span<const KeyMaterial> keys, requests::Reader& reader) {
    std::vector<requests::KeyFile> files(keys.size());
    try {
        files = reader.read_key_files(keys);
    } catch (const sandbox::JobFailure& failure) {
        if (static log::Throttle throttle; throttle.allows()) {
            log::warning("keys are named by their hashes, as they cannot be read: {}", failure.what());
        }
    }
    std::vector<Fields> lists;
    lists.reserve(keys.size());
    for (std::size_t index = 0; index < keys.size(); ++index) {
        lists.push_back(fingerprints_of(keys[index], files.at(index).identity));
    }
    return lists;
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
    for (Fields& fingerprints : read_fingerprints(keys, reader)) {
        by_seal_.emplace(*seal++, std::move(fingerprints));
    }
}

Fields FingerprintsAhead::of(const store::StoredRecord& record) const {
    const auto found = by_seal_.find(record.seal);
    return found != by_seal_.end() ? found->second : fingerprints_of(key_in_record(record.json), {});
}

}  // namespace dka::registration

#include "dka/features/importing/replacements.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/core/registration/fingerprints.hpp"

namespace dka::importing {

void Replacements::look_ahead(const Stage::Batch& batch, store::Store& store) {
    identities_.clear();
    // `dkad keys history` works out those that a row lacks.
    if (!notices_.are_wanted()) {
        return;
    }
    Fields ids;
    std::ranges::transform(batch, std::back_inserter(ids), &Staged::id);
    const std::vector<store::Slot> slots = store.slots(ids);
    std::vector<KeyMaterial> keys;
    for (std::size_t index = 0; index < batch.size(); ++index) {
        if (!slots[index].record) {
            continue;
        }
        const std::string& given = batch[index].given.key.public_key;
        if (std::string stored = registration::key_in_record(slots[index].record->json).public_key; stored != given) {
            keys.insert(keys.end(), {{std::move(stored)}, {given}});
        }
    }
    for (registration::DescribedKey& each : registration::describe_keys(keys, reader_)) {
        identities_.emplace(crypto::sha256(each.key.public_key), std::move(each.identity));
    }
}

void Replacements::describe(std::vector<store::Entry>& entries, store::Queue& queue) {
    const auto described = [&](const KeyMaterial& key) {
        const auto found = identities_.find(crypto::sha256(key.public_key));
        return registration::DescribedKey{key, found != identities_.end() ? found->second : keyfile::Identity()};
    };
    const auto known_for = [&](const KeyMaterial& key) {
        return identities_.contains(crypto::sha256(key.public_key)) ? described(key).fingerprints() : Fields();
    };
    std::map<std::string_view, std::pair<const store::Entry*, const store::Entry*>> first_and_last;
    for (store::Entry& entry : entries) {
        if (!entry.former_record.empty()) {
            entry.fingerprints = {known_for(registration::key_in_record(entry.former_record)),
                                  known_for(entry.record.key)};
        }
        first_and_last.try_emplace(entry.id, &entry, &entry).first->second.second = &entry;
    }
    for (const auto& [id, ends] : first_and_last) {
        const auto& [first, last] = ends;
        if (first->former_record.empty() || !notices_.are_wanted()) {
            continue;
        }
        if (const KeyMaterial before = registration::key_in_record(first->former_record);
            before.public_key != last->record.key.public_key) {
            letters_ += notices_.replaced(queue, last->record.name, described(before), described(last->record.key));
        }
    }
}

}  // namespace dka::importing

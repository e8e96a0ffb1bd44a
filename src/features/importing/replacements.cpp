#include "dka/features/importing/replacements.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/core/registration/fingerprints.hpp"

namespace dka::importing {

void Replacements::look_ahead(const Stage::Batch& batch, store::Store& store) {
    fingerprints_.clear();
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
    auto key = keys.begin();
    for (Fields& fingerprints : registration::read_fingerprints(keys, reader_)) {
        fingerprints_.emplace(crypto::sha256(key++->public_key), std::move(fingerprints));
    }
}

void Replacements::describe(std::vector<store::Entry>& entries, store::Queue& queue) {
    const auto known_for = [&](const KeyMaterial& key) {
        const auto found = fingerprints_.find(crypto::sha256(key.public_key));
        return found != fingerprints_.end() ? found->second : Fields();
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
        if (!first->former_record.empty() &&
            registration::key_in_record(first->former_record).public_key != last->record.key.public_key) {
            letters_ +=
                notices_.replaced(queue, last->record.name, {first->fingerprints.before, last->fingerprints.after});
        }
    }
}

}  // namespace dka::importing

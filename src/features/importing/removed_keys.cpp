#include "removed_keys.hpp"

#include "dka/base/base/crypto.hpp"
#include "dka/base/base/text.hpp"
#include "dka/core/registration/fingerprints.hpp"
#include "dka/formats/keyfile/list.hpp"
#include "key_note.hpp"

namespace dka::importing {

const std::vector<Fingerprint>& RemovedKeyFilter::fingerprints_in(const KeyMaterial& key) {
    const std::string hash = crypto::sha256(key.public_key);
    if (!fingerprints_.contains(hash)) {
        const keyfile::Identity identity = reader_.ask(requests::ReadKeyFiles{{key}}).front().identity;
        std::vector all{value_or_throw(Fingerprint::parse(key.file_hash()))};
        std::ranges::transform(identity.keys, std::back_inserter(all), keyfile::fingerprint_of);
        fingerprints_.emplace(hash, std::move(all));
    }
    return fingerprints_.at(hash);
}

const requests::EditedList& RemovedKeyFilter::without(const std::vector<Fingerprint>& removed, const KeyMaterial& key) {
    std::string question = crypto::sha256(key.public_key);
    std::ranges::for_each(removed, [&](const Fingerprint& each) { question += ' ' + each.str(); });
    if (!rests_.contains(question)) {
        rests_.emplace(question, reader_.ask(requests::EditKeyList{key.public_key, "", removed}).value());
    }
    return rests_.at(question);
}

std::vector<Fingerprint> RemovedKeyFilter::removed_keys_in(const PartialRecord& given,
                                                           const store::Transaction& transaction) {
    const Address& address = given.name.address;
    if (!transaction.removed_keys.has_any_of(address)) {
        return {};
    }
    // A key that is published under this very name has been brought back on purpose.
    const auto stored = transaction.records.slot(given.name).record;
    const auto there = stored ? fingerprints_in(registration::key_in_record(stored->json)) : std::vector<Fingerprint>();
    std::vector<Fingerprint> removed;
    for (const Fingerprint& each : fingerprints_in(given.key)) {
        if (!is_among(each, there) && !is_among(each, removed) && transaction.removed_keys.has(address, each)) {
            removed.push_back(each);
        }
    }
    return removed;
}

void RemovedKeyFilter::operator()(const store::Transaction& transaction, Stage::Batch& batch,
                                  Listing<Skipped>& skipped) {
    if (!transaction.removed_keys.has_any()) {
        return;
    }
    for (Staged& staged : batch) {
        const std::vector<Fingerprint> removed = removed_keys_in(staged.given, transaction);
        if (removed.empty()) {
            continue;
        }
        KeyNote note = KeyNote::unpacked(staged.note);
        for (const Fingerprint& each : removed) {
            skipped.add(staged.turn,
                        {note.place,
                         fmt::format("the key {} of {} has been removed by its fingerprint; --replace overrules that",
                                     each.str(), staged.given.name.address.str())});
        }
        const requests::EditedList& rest = without(removed, staged.given.key);
        note.fingerprints.clear();
        std::ranges::transform(rest.after.keys, std::back_inserter(note.fingerprints), &keyfile::KnownKey::fingerprint);
        staged.note = note.packed();
        staged.given.key.public_key = rest.public_key;
    }
    std::erase_if(batch, [](const Staged& staged) { return staged.given.key.public_key.empty(); });
}

}  // namespace dka::importing

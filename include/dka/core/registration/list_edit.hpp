#pragma once

#include <map>

#include "dka/core/registration/fingerprints.hpp"

namespace dka::registration {

// One addition to lists of keys, or one removal from them. Only the reader may look into a list, and no transaction may
// wait for it. So each list is edited beforehand, and a transaction that meets another one is tried again.
class ListEdit {
public:
    ListEdit() = default;
    explicit ListEdit(const KeyMaterial& addition) : addition_(addition.public_key) {}
    explicit ListEdit(std::vector<Fingerprint> removals) : removals_(std::move(removals)) {}

    // It waits for the reader, unless it has met this list before. An empty key stands for no list.
    const Checked<requests::EditedList>& prepare(const KeyMaterial& list, requests::Reader& reader);
    // It is null for a list that has not been prepared. A removal is never rejected.
    const Checked<requests::EditedList>* result_for(const KeyMaterial& list) const;

private:
    std::string addition_;
    std::vector<Fingerprint> removals_;
    std::map<std::string, Checked<requests::EditedList>> by_hash_;
};

// It gives the record that most programs get, which may be another spelling's. A key is added to that one, or the
// addition would hide its keys.
std::optional<Record> served_record(const store::Transaction& transaction, const RecordName& name,
                                    LetterCase letter_case);

}  // namespace dka::registration

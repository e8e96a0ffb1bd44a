#include "dka/core/registration/list_edit.hpp"

#include "dka/base/base/crypto.hpp"

namespace dka::registration {

const Checked<requests::EditedList>& ListEdit::prepare(const KeyMaterial& list, requests::Reader& reader) {
    if (const auto* known = result_for(list)) {
        return *known;
    }
    auto result = reader.ask(requests::EditKeyList{list.public_key, addition_, removals_});
    return by_hash_.emplace(crypto::sha256(list.public_key), std::move(result)).first->second;
}

const Checked<requests::EditedList>* ListEdit::result_for(const KeyMaterial& list) const {
    const auto found = by_hash_.find(crypto::sha256(list.public_key));
    return found != by_hash_.end() ? &found->second : nullptr;
}

std::optional<Record> served_record(const store::Transaction& transaction, const RecordName& name,
                                    LetterCase letter_case) {
    const std::vector<store::Change> spellings = transaction.spellings.all_of(name, letter_case);
    if (spellings.empty() || !spellings.front().slot.record) {
        return std::nullopt;
    }
    return value_or_throw(Record::parse_own(spellings.front().slot.record->json));
}

}  // namespace dka::registration

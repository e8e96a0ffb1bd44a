#include "departure.hpp"

#include "dka/base/base/text.hpp"

namespace dka::members {

std::size_t take_keys_away(store::Transaction& transaction, const Address& address, LetterCase letter_case,
                           const registration::FingerprintsAhead& fingerprints, std::span<const RecordName> also) {
    // With the newest first, each deletion notes rightly whether its key had been superseded.
    std::vector<RecordName> names = transaction.spellings.keys_of_mailbox(address, letter_case);
    for (const RecordName& name : also) {
        if (!is_among(name, names)) {
            names.push_back(name);
        }
    }
    std::size_t count = 0;
    for (const RecordName& name : names) {
        const auto record = transaction.records.slot(name).record;
        count += transaction.records.erase(name, record ? fingerprints.of(*record).fingerprints() : Fields()) ? 1 : 0;
    }
    return count;
}

}  // namespace dka::members

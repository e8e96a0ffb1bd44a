#include "dka/core/registration/key_removal.hpp"

#include <set>

#include "dka/base/base/text.hpp"

namespace dka::registration {

std::vector<std::vector<store::Change>> KeyRemoval::names_in_scope(const store::Transaction& transaction) const {
    std::vector<std::vector<store::Change>> names;
    std::set<std::string> seen;
    for (const RecordName& name : transaction.spellings.keys_of_mailbox(scope_.address, scope_.letter_case)) {
        if (scope_.selector.value_or(name.selector) != name.selector ||
            (!scope_.has_tags && !equals_nocase(name.address.str(), scope_.address.str()))) {
            continue;
        }
        auto spellings = transaction.spellings.all_of(name, scope_.letter_case);
        if (!spellings.empty() && seen.insert(spellings.front().id).second) {
            names.push_back(std::move(spellings));
        }
    }
    return names;
}

void KeyRemoval::look_ahead(store::Store& store, requests::Reader& reader,
                            const std::function<void(const RecordName&, const sandbox::JobFailure&)>& on_failure) {
    std::vector<store::Change> changes;
    store.read([&](const store::Transaction& transaction) {
        for (std::vector<store::Change>& spellings : names_in_scope(transaction)) {
            std::ranges::copy_if(spellings, std::back_inserter(changes),
                                 [](const auto& each) { return each.slot.record.has_value(); });
        }
    });
    for (const store::Change& change : changes) {
        const KeyMaterial list = key_in_record(change.slot.record->json);
        try {
            edit_.prepare(list, reader);
        } catch (const sandbox::JobFailure& failure) {
            if (!on_failure) {
                throw;
            }
            on_failure(change.name().value(), failure);
            unreadable_.push_back(list);
        }
    }
}

// Whichever spelling is written last is served for all. So the newest is written again behind an older one, and an
// older one goes whole if the newest is a deletion, whose name is not known any more.
std::optional<std::vector<KeyRemoval::Step>> KeyRemoval::plan(const store::Transaction& transaction) const {
    std::vector<Step> steps;
    for (const std::vector<store::Change>& spellings : names_in_scope(transaction)) {
        const std::size_t steps_before = steps.size();
        for (auto change = spellings.rbegin(); change != spellings.rend(); ++change) {
            if (!change->slot.record) {
                continue;
            }
            Record record = value_or_throw(Record::parse_own(change->slot.record->json));
            const auto* result = edit_.result_for(record.key);
            if (result == nullptr && !is_among(record.key, unreadable_)) {
                return std::nullopt;
            }
            const auto edited = result != nullptr ? result->value() : requests::EditedList{record.key.public_key};
            Step step{record, {record.key, edited.before}, {{edited.public_key, record.key.metadata}, edited.after}};
            if (step.removes_a_key() && !spellings.front().slot.record) {
                step.after = {};
            }
            if (step.removes_a_key() || (change->id == spellings.front().id && steps.size() > steps_before)) {
                steps.push_back(std::move(step));
            }
        }
    }
    return steps;
}

void KeyRemoval::carry_out(std::vector<Step>& steps, store::Transaction& transaction, Time now) const {
    const store::Details details{{std::string(store::Event::removed_detail), fingerprint_.str()}};
    store::Records& records = transaction.records;
    for (auto& [record, before, after] : steps) {
        if (after.key.public_key.empty()) {
            records.erase(record.name, before.fingerprints(), details);
        } else {
            // The keys that stay are as well vouched for as they were.
            record = records.successor({record.name, after.key, record.verification_methods, 0, now},
                                       records.slot(record.name));
            records.put(record, {before.fingerprints(), after.fingerprints()}, details);
        }
    }
    transaction.removed_keys.add(scope_.address, fingerprint_);
}

}  // namespace dka::registration

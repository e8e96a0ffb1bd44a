#include "dka/core/registration/reminders.hpp"

#include "dka/base/base/log.hpp"
#include "dka/base/base/text.hpp"
#include "dka/core/registration/fingerprints.hpp"
#include "dka/core/registration/notices.hpp"

namespace dka::registration {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view position_note = "expiries position";
constexpr std::size_t records_a_step = 200;

// A letter is due if none has gone since the last of the times was passed.
bool is_due(const store::Expiry& expiry, const std::vector<Seconds>& times_before, Time now) {
    const Time reminded_at = is_in_the_future(expiry.reminded_at, now) ? Time() : expiry.reminded_at;
    return std::ranges::any_of(
        times_before, [&](Seconds before) { return reminded_at < expiry.at - before && expiry.at - before <= now; });
}

// It gives a list for each slot, which is empty where there is no record.
std::vector<requests::Conditions> conditions_in(const std::vector<store::Slot>& slots, requests::Reader& reader) {
    // No certificate is this short, so a store of plain keys needs no reader.
    constexpr std::size_t shortest_certificate = 160;
    std::vector<requests::Conditions> conditions(slots.size());
    std::vector<KeyMaterial> keys;
    std::vector<requests::Conditions*> places;
    for (std::size_t index = 0; index < slots.size(); ++index) {
        const auto& record = slots[index].record;
        if (KeyMaterial key = record ? key_in_record(record->json) : KeyMaterial();
            key.public_key.size() >= shortest_certificate) {
            keys.push_back({std::move(key.public_key)});
            places.push_back(&conditions[index]);
        }
    }
    auto place = places.begin();
    for (auto& found : reader.assess_key_files(keys)) {
        **place++ = std::move(found).value_or(requests::Conditions());
    }
    return conditions;
}

}  // namespace

Reminders::Reminders(store::Store& store, requests::Reader& reader, Policy policy, const Clock& clock,
                     std::function<void()> on_queued)
    : store_(store),
      reader_(reader),
      policy_(std::move(policy)),
      clock_(clock),
      on_queued_(std::move(on_queued)),
      routine_("reminders", [this] { return step(); }) {}

bool Reminders::is_check_due(const std::shared_ptr<const Policy>& policy) const {
    return !last_check_.policy || last_check_.policy->remind_before != policy->remind_before ||
           Steady::now() - last_check_.steady_time >= 24h || clock_.now() - last_check_.time >= 24h;
}

Routine::Pause Reminders::step() try {
    const auto policy = policy_.get();
    // The last of the disk is kept for removals.
    if (!is_check_due(policy) || (!policy->remind_before.empty() && store_.reserve().status().is_full)) {
        return 1s;
    }
    if (policy->remind_before.empty() || ((due_ || read_changed_records()) && send_due_letters(*policy))) {
        last_check_ = {clock_.now(), Steady::now(), policy};
        due_.reset();
    }
    return store_.pause_for_other_writers();
} catch (const Failure& failure) {
    due_.reset();
    log::warning("the check for keys that expire has failed, and is tried again in a minute: {}", failure.what());
    return 1min;
}

bool Reminders::read_changed_records() {
    std::int64_t start = 0;
    store_.read([&](const store::Transaction& transaction) { start = transaction.notes.number(position_note); });
    std::int64_t position = start;
    std::vector<std::pair<std::string, std::set<Time>>> found;
    bool is_at_end = false;
    for (const auto deadline = Steady::now() + 200ms; !is_at_end && Steady::now() < deadline;) {
        std::vector<store::Change> changes;
        store_.read(
            [&](const auto& transaction) { changes = transaction.records.changes_after(position, records_a_step); });
        is_at_end = changes.size() < records_a_step;
        std::vector<store::Slot> slots;
        std::ranges::transform(changes, std::back_inserter(slots),
                               [](store::Change& each) { return std::move(each.slot); });
        auto change = changes.begin();
        for (const requests::Conditions& conditions : conditions_in(slots, reader_)) {
            position = change->sequence;
            std::set<Time>& times = found.emplace_back(change++->id, std::set<Time>()).second;
            std::ranges::transform(conditions, std::inserter(times, times.end()), &keyfile::Condition::end);
            times.erase(Time());
        }
    }
    if (found.empty()) {
        return true;
    }
    store_.write([&](store::Transaction& transaction) {
        // Another node has got ahead, and may have read a later version.
        if (transaction.notes.number(position_note) != start) {
            is_at_end = false;
            return;
        }
        transaction.expiries.replace(found);
        transaction.notes.put(position_note, std::to_string(position));
    });
    return is_at_end;
}

bool Reminders::send_due_letters(const Policy& policy) {
    const Time now = clock_.now();
    if (!due_) {
        store_.read([&](const store::Transaction& transaction) {
            due_ = transaction.expiries.between(now, now + std::ranges::max(policy.remind_before));
        });
        std::erase_if(*due_, [&](const store::Expiry& each) { return !is_due(each, policy.remind_before, now); });
    }
    const auto first = due_->end() - static_cast<std::ptrdiff_t>(std::min(due_->size(), records_a_step));
    const std::vector<store::Expiry> batch(first, due_->end());
    due_->erase(first, due_->end());
    if (batch.empty()) {
        return true;
    }
    Fields ids;
    std::ranges::transform(batch, std::back_inserter(ids), &store::Expiry::record_id);
    const std::vector<store::Slot> slots = store_.slots(ids);
    std::vector<requests::Conditions> conditions = conditions_in(slots, reader_);
    const Notices notices(policy, Notices::Audience::many);
    store_.write([&](store::Transaction& transaction) {
        for (std::size_t index = 0; index < batch.size(); ++index) {
            const std::string& id = ids[index];
            std::erase_if(conditions[index], [&](const auto& each) { return each.end() != batch[index].at; });
            if (conditions[index].empty()) {
                continue;
            }
            const store::StoredRecord& record = *slots[index].record;
            const RecordName name = RecordName::of_own(record.json);
            const bool is_served =
                is_among(name.address.domain(), policy.domains) &&
                transaction.records.slot(id).record.value_or(store::StoredRecord()).seal == record.seal &&
                (policy.letter_case == LetterCase::significant || transaction.spellings.newest_beside(id) == id);
            if (is_served && transaction.expiries.note_reminder(batch[index], now)) {
                notices.expiring(transaction.queue, name, conditions[index]);
            }
        }
    });
    on_queued_();
    return due_->empty();
}

}  // namespace dka::registration

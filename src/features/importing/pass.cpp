#include "pass.hpp"

namespace dka::importing {
namespace {

Verdict give_way(const Staged& staged, const Current& current, bool has_last_key) {
    // Its last record may be there from a run that was stopped.
    if (has_last_key) {
        return Unchanged{};
    }
    return Refused{fmt::format("the key of {} under this selector has been {} since this import began",
                               staged.given.name.address.str(), current.stored ? "changed" : "deleted")};
}

}  // namespace

void Pass::skip_outsiders(Stage::Batch& batch, const store::Members& members) {
    std::vector<const Address*> addresses;
    std::ranges::transform(batch, std::back_inserter(addresses),
                           [](const Staged& each) { return &each.given.name.address; });
    const std::vector<store::Admission> admissions = members.admissions_of(addresses, rules_.letter_case);
    for (std::size_t index = 0; index < batch.size(); ++index) {
        if (Staged& staged = batch[index]; admissions[index] != store::Admission::admitted) {
            const char* why = admissions[index] == store::Admission::blocked ? "is blocked" : "is not a member";
            outcome_.skipped.add(staged.turn,
                                 {rules_.place_of(staged), fmt::format("{} {}", addresses[index]->str(), why)});
            staged.id.clear();
        }
    }
    std::erase_if(batch, [](const Staged& staged) { return staged.id.empty(); });
}

std::vector<store::Entry> Pass::decide(Stage::Batch batch, const store::Transaction& transaction) {
    const store::Records& records = transaction.records;
    skip_outsiders(batch, transaction.members);
    rules_.narrow(transaction, batch, outcome_.skipped);
    rules_.prepare(transaction, batch);
    version_floor_ = records.version_floor();
    Fields ids;
    std::ranges::transform(batch, std::back_inserter(ids), &Staged::id);
    const std::vector<store::NameStatus> statuses = records.statuses(ids);
    std::map<std::size_t, store::Entry> entries_by_turn;
    for (std::size_t first = 0, end = 0; first < batch.size(); first = end) {
        while (end < batch.size() && store::owner_in(ids[end]) == store::owner_in(ids[first])) {
            ++end;
        }
        decide_for_address(std::span(batch).subspan(first, end - first),
                           std::span(statuses).subspan(first, end - first), records, entries_by_turn);
    }
    std::vector<store::Entry> entries;
    entries.reserve(entries_by_turn.size());
    for (auto& [turn, entry] : entries_by_turn) {
        entries.push_back(std::move(entry));
    }
    return entries;
}

void Pass::decide_for_address(std::span<Staged> records, std::span<const store::NameStatus> statuses,
                              const store::Records& stored, std::map<std::size_t, store::Entry>& entries_by_turn) {
    std::map<std::string_view, const Staged*> last_by_id;
    for (const Staged& staged : records) {
        last_by_id[staged.id] = &staged;
    }
    std::map<std::string_view, Current> names;
    std::size_t keys = statuses.front().keys_of_address;
    for (std::size_t index = 0; index < records.size(); ++index) {
        Staged& staged = records[index];
        const auto& [slot, sequence, _] = statuses[index];
        const auto [place, is_first] = names.try_emplace(staged.id, Current{.version = slot.version});
        Current& current = place->second;
        if (is_first && slot.record) {
            current.stored = value_or_throw(Record::parse_own(slot.record->json));
        }
        const Staged* last = last_by_id.at(staged.id);
        const bool has_last_key = current.stored && !current.is_from_input && current.stored->key == last->given.key;
        // If the store has what the input ends with, its earlier versions would only bring old keys back for a moment.
        Verdict verdict = Unchanged{};
        if (sequence > beginning_.sequence) {
            verdict = give_way(staged, current, has_last_key);
        } else if (last == &staged || !has_last_key) {
            verdict = rules_.judge(staged, current);
        }
        if (std::holds_alternative<Enter>(verdict) && !current.stored && keys >= rules_.selectors_per_address) {
            verdict = Refused{fmt::format("{} would have more than {} selectors", staged.given.name.address.str(),
                                          rules_.selectors_per_address)};
        }
        if (auto* refused = std::get_if<Refused>(&verdict)) {
            outcome_.skipped.add(staged.turn, {rules_.place_of(staged), std::move(refused->reason)});
        } else if (std::holds_alternative<Unchanged>(verdict)) {
            ++outcome_.unchanged;
        } else {
            keys += current.stored ? 0 : 1;
            store::Entry& entry = entries_by_turn.emplace(staged.turn, enter(staged, current, stored)).first->second;
            entry.has_row = sequence != 0;
            if (last != &staged) {
                current = {entry.record, entry.record.version, true};
            }
        }
    }
}

store::Entry Pass::enter(Staged& staged, const Current& current, const store::Records& records) {
    const std::optional<Record>& stored = current.stored;
    if (stored) {
        outcome_.replaced.add(staged.turn, replacement_of(*stored));
    }
    if (rules_.describe) {
        outcome_.keys.add(staged.turn, rules_.describe(staged));
    }
    ++outcome_.imported;
    PartialRecord& given = staged.given;
    // An old version that overrules a later one is a new change, under a new number.
    const bool is_stale = given.version && *given.version <= current.version;
    const std::int64_t next_version = std::max(current.version, version_floor_) + 1;
    const Time date = given.updated_at && !is_stale
                          ? *given.updated_at
                          : std::max(beginning_.time, records.date_floor(given.name, stored, current.version));
    return {.id = staged.id,
            .record = {std::move(given.name), std::move(given.key), given.verification_methods.value_or(Fields()),
                       is_stale ? next_version : given.version.value_or(next_version), date},
            .former_record = stored ? stored->to_json() : ""};
}

void Pass::add_to(Report& report) && {
    report.imported = outcome_.imported;
    report.unchanged = outcome_.unchanged;
    report.replaced = std::move(outcome_.replaced);
    report.keys = std::move(outcome_.keys);
    report.skipped.add_all(outcome_.skipped);
}

}  // namespace dka::importing

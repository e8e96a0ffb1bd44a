#include "pass.hpp"

namespace dka::importing {
namespace {

// Its last record may be there from a run that was stopped.
Verdict give_way(const Staged& staged, std::span<const Staged> of_address, const std::optional<Record>& stored) {
    const auto last = std::ranges::find(of_address.rbegin(), of_address.rend(), staged.id, &Staged::id);
    if (stored && stored->key == last->given.key) {
        return Unchanged{};
    }
    return Refused{fmt::format("the key of {} under this selector has been {} since this import began",
                               staged.given.name.address.str(), stored ? "changed" : "deleted")};
}

}  // namespace

std::vector<store::Entry> Pass::decide(Stage::Batch batch, const store::Records& records) {
    rules_.prepare(records, batch);
    Fields ids;
    std::ranges::transform(batch, std::back_inserter(ids), &Staged::id);
    const std::vector<store::NameStatus> statuses = records.statuses(ids);
    std::map<std::size_t, store::Entry> entries_by_turn;
    for (std::size_t first = 0, end = 0; first < batch.size(); first = end) {
        while (end < batch.size() && store::owner_in(ids[end]) == store::owner_in(ids[first])) {
            ++end;
        }
        decide_for_address(std::span(batch).subspan(first, end - first),
                           std::span(statuses).subspan(first, end - first), entries_by_turn);
    }
    std::vector<store::Entry> entries;
    entries.reserve(entries_by_turn.size());
    for (auto& [turn, entry] : entries_by_turn) {
        entries.push_back(std::move(entry));
    }
    return entries;
}

void Pass::decide_for_address(std::span<Staged> records, std::span<const store::NameStatus> statuses,
                              std::map<std::size_t, store::Entry>& entries_by_turn) {
    std::map<std::string_view, Name> names;
    std::size_t keys = statuses.front().keys_of_address;
    for (std::size_t index = 0; index < records.size(); ++index) {
        Staged& staged = records[index];
        const auto& [slot, sequence, _] = statuses[index];
        const auto [place, is_first] = names.try_emplace(staged.id, Name{.version = slot.version});
        Name& name = place->second;
        if (is_first && slot.record) {
            name.stored = value_or_throw(Record::parse_own(slot.record->json));
        }
        const bool is_overtaken = sequence > beginning_.sequence;
        Verdict verdict =
            is_overtaken ? give_way(staged, records, name.stored) : rules_.judge(staged, name.stored, name.version);
        if (std::holds_alternative<Enter>(verdict) && !name.stored && keys >= rules_.selectors_per_address) {
            verdict = Refused{fmt::format("{} would have more than {} selectors", staged.given.name.address.str(),
                                          rules_.selectors_per_address)};
        }
        if (auto* refused = std::get_if<Refused>(&verdict)) {
            refuse(staged, std::move(refused->reason), !is_overtaken);
            continue;
        }
        if (std::holds_alternative<Unchanged>(verdict)) {
            ++outcome_.unchanged;
            continue;
        }
        if (name.stored) {
            outcome_.replaced.add(staged.turn, replacement_of(*name.stored));
        } else {
            ++keys;
        }
        if (rules_.describe) {
            outcome_.keys.add(staged.turn, rules_.describe(staged));
        }
        // The clock may have gone back since the stored version.
        const Time now = name.stored ? std::max(beginning_.time, name.stored->updated_at) : beginning_.time;
        PartialRecord& given = staged.given;
        name.version = given.version.value_or(name.version + 1);
        name.stored = Record{std::move(given.name), std::move(given.key), given.verification_methods.value_or(Fields()),
                             name.version, given.updated_at.value_or(now)};
        const bool is_last = index + 1 == records.size();
        entries_by_turn.emplace(
            staged.turn, store::Entry{staged.id, is_last ? std::move(*name.stored) : *name.stored, sequence != 0});
        ++outcome_.imported;
    }
}

void Pass::refuse(const Staged& staged, std::string reason, bool is_fault_of_input) {
    Skipped skipped{rules_.place_of(staged), std::move(reason)};
    if (!is_strict_ || !is_fault_of_input) {
        outcome_.skipped.add(staged.turn, skipped);
    } else if (staged.turn < turn_of_first_refusal_) {
        turn_of_first_refusal_ = staged.turn;
        first_refusal_ = std::move(skipped);
    }
}

void Pass::add_to(Report& report) && {
    report.imported = outcome_.imported;
    report.unchanged = outcome_.unchanged;
    report.replaced = std::move(outcome_.replaced);
    report.keys = std::move(outcome_.keys);
    report.skipped.add_all(outcome_.skipped);
}

}  // namespace dka::importing

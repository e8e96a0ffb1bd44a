#include "dka/store/records.hpp"

#include <algorithm>
#include <unordered_map>

#include "dka/base/base/encoding.hpp"
#include "loss.hpp"
#include "record_rows.hpp"

namespace dka::store {

const std::optional<StoredRecord>& Slot::served(std::string_view id) const {
    if (is_forged) {
        throw Failure("record {} fails its seal: something other than dkad changed it; run `dkad verify`",
                      hex_encode(id));
    }
    return record;
}

std::optional<RecordName> Change::name() const {
    return slot.record ? std::optional(RecordName::of_own(slot.record->json)) : std::nullopt;
}

std::string Records::id_of(const RecordName& name) const {
    return sealer_.record_id(name);
}

Slot Records::slot(const RecordName& name) const {
    return slot(sealer_.record_id(name));
}

Slot Records::slot(const std::string& id) const {
    const auto row = connection_.first("SELECT version, body, seal FROM records WHERE id = $1", {Blob{id}});
    return row ? checked_slot(sealer_, id, *row, 0) : Slot{};
}

std::vector<Slot> Records::slots(const Fields& ids) const {
    if (ids.empty()) {
        return {};
    }
    const Rows rows = connection_.select_each("SELECT id, version, body, seal FROM records WHERE id = $1", {ids});
    std::unordered_map<std::string_view, const Row*> by_id;
    for (const Row& row : rows) {
        by_id.emplace(row.bytes(0), &row);
    }
    std::vector<Slot> slots;
    for (const std::string& id : ids) {
        const auto found = by_id.find(id);
        slots.push_back(found != by_id.end() ? checked_slot(sealer_, id, *found->second, 1) : Slot{});
    }
    return slots;
}

bool Records::is_vacant_around(const Fields& ids) const {
    const auto [lowest, highest] = std::ranges::minmax_element(ids);
    return !connection_.first(
        "SELECT 1 FROM records WHERE id BETWEEN $1 AND $2 ORDER BY id LIMIT 1",
        {Blob{Sealer::record_ids_of(owner_in(*lowest)).first}, Blob{Sealer::record_ids_of(owner_in(*highest)).second}});
}

std::vector<NameStatus> Records::statuses(const Fields& ids) const {
    // As for most batches of a first import, which come in the order of their ids.
    if (ids.empty() || is_vacant_around(ids)) {
        return std::vector<NameStatus>(ids.size());
    }
    std::unordered_map<std::string_view, std::size_t> keys_by_owner;
    std::vector<Fields> ranges(2);
    for (const std::string& id : ids) {
        if (keys_by_owner.emplace(owner_in(id), 0).second) {
            auto [lowest, highest] = Sealer::record_ids_of(owner_in(id));
            ranges[0].push_back(std::move(lowest));
            ranges[1].push_back(std::move(highest));
        }
    }
    const Rows heads = connection_.select_each(
        "SELECT id, sequence, CASE WHEN body IS NULL THEN 0 ELSE 1 END FROM records WHERE id BETWEEN $1 AND $2",
        ranges);
    std::unordered_map<std::string_view, std::int64_t> sequences;
    for (const Row& row : heads) {
        sequences.emplace(row.bytes(0), row.number(1));
        keys_by_owner[owner_in(row.bytes(0))] += row.number(2);
    }
    Fields known;
    std::ranges::copy_if(ids, std::back_inserter(known), [&](const std::string& id) { return sequences.contains(id); });
    std::vector<Slot> known_slots = slots(known);
    auto next_slot = known_slots.begin();
    std::vector<NameStatus> statuses;
    for (const std::string& id : ids) {
        NameStatus& status = statuses.emplace_back(NameStatus{.keys_of_address = keys_by_owner.at(owner_in(id))});
        if (const auto found = sequences.find(id); found != sequences.end()) {
            status.sequence = found->second;
            status.slot = std::move(*next_slot++);
        }
    }
    return statuses;
}

std::vector<Change> Records::all_of(const Address& address) const {
    const std::string select =
        fmt::format("SELECT {} FROM records WHERE id BETWEEN $1 AND $2 AND body IS NOT NULL", change_columns);
    return checked_changes(sealer_, connection_.run(select, sealer_.id_range(address)));
}

std::size_t Records::count_of(const Address& address) const {
    return connection_
        .first("SELECT count(*) FROM records WHERE id BETWEEN $1 AND $2 AND body IS NOT NULL",
               sealer_.id_range(address))
        ->number(0);
}

std::vector<Change> Records::changes_after(std::int64_t sequence, std::size_t limit) const {
    const std::string select =
        fmt::format("SELECT {} FROM records WHERE sequence > $1 ORDER BY sequence LIMIT $2", change_columns);
    return checked_changes(sealer_, connection_.run(select, {sequence, static_cast<std::int64_t>(limit)}));
}

std::int64_t Records::latest_sequence() const {
    return connection_.first("SELECT coalesce(max(sequence), 0) FROM records")->number(0);
}

void Records::for_each(const std::function<void(const Change&)>& visit, std::int64_t after) const {
    connection_.for_each_row("records", {"sequence", "id", "version", "body", "seal", "caseless"}, after,
                             [&](const Row& row) { visit(checked_change(sealer_, row)); });
}

std::int64_t Records::version_floor() const {
    return Loss::of(Notes(connection_, sealer_)).version_floor;
}

Time Records::date_floor(const RecordName& name, const std::optional<Record>& stored, std::int64_t version) const {
    if (stored) {
        return stored->updated_at;
    }
    if (version <= 0) {
        return {};
    }
    const History history(connection_, sealer_);
    const std::string id = id_of(name);
    std::vector<std::int64_t> numbers = history.numbers_of(name.address);
    std::ranges::reverse(numbers);
    for (const std::int64_t number : numbers) {
        for (const Event& event : history.after(number - 1, number)) {
            if (event.kind == Event::Kind::deleted && event.redo.record_id == id && !event.former_record.empty()) {
                return value_or_throw(Record::parse_own(event.former_record)).updated_at;
            }
        }
    }
    return {};
}

Record Records::successor(Record record, const Slot& slot) const {
    record.version = std::max(slot.version, version_floor()) + 1;
    const auto stored =
        slot.record ? std::optional(value_or_throw(Record::parse_own(slot.record->json))) : std::nullopt;
    record.updated_at = std::max(record.updated_at, date_floor(record.name, stored, slot.version));
    return record;
}

std::string_view Records::server() const {
    return connection_.server();
}

std::vector<std::string> Records::ids_after(const std::string& id, std::size_t limit) const {
    std::vector<std::string> ids;
    for (const Row& row : connection_.run("SELECT id FROM records WHERE id > $1 ORDER BY id LIMIT $2",
                                          {Blob{id}, static_cast<std::int64_t>(limit)})) {
        ids.emplace_back(row.bytes(0));
    }
    return ids;
}

}  // namespace dka::store

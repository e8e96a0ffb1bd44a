#include "dka/store/records.hpp"

#include <algorithm>
#include <unordered_map>

#include "database.hpp"
#include "dka/base/base/encoding.hpp"
#include "dka/store/tokens.hpp"
#include "sealer.hpp"

namespace dka::store {
namespace {

// Of a row with version, body and seal, from column `first` on.
Slot checked_slot(const Sealer& sealer, std::string_view id, const Row& row, std::size_t first) {
    const std::string_view body = row.bytes(first + 1);
    const std::string_view seal = row.bytes(first + 2);
    Slot slot{.version = row.number(first)};
    slot.is_forged = !crypto::equal(seal, sealer.record_seal(id, slot.version, body));
    if (slot.is_forged) {
        slot.version = std::clamp<std::int64_t>(slot.version, 0, INT32_MAX);
    } else if (!body.empty()) {
        slot.record = StoredRecord{std::string(body), std::string(seal)};
    }
    return slot;
}

// Of a row with sequence, id, version, body and seal.
Change checked_change(const Sealer& sealer, const Row& row) {
    Change change{row.number(0), std::string(row.bytes(1)), checked_slot(sealer, row.bytes(1), row, 2)};
    change.unverified_json = change.slot.is_forged ? row.bytes(3) : "";
    return change;
}

std::vector<Change> checked_changes(const Sealer& sealer, const Rows& rows) {
    std::vector<Change> changes;
    for (const Row& row : rows) {
        changes.push_back(checked_change(sealer, row));
    }
    return changes;
}

std::vector<Value> id_range(const Sealer& sealer, const Address& address) {
    auto [lowest, highest] = Sealer::record_ids_of(sealer.owner_id(address));
    return {Blob{std::move(lowest)}, Blob{std::move(highest)}};
}

}  // namespace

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
    return checked_changes(sealer_, connection_.run("SELECT sequence, id, version, body, seal FROM records "
                                                    "WHERE id BETWEEN $1 AND $2 AND body IS NOT NULL",
                                                    id_range(sealer_, address)));
}

std::size_t Records::count_of(const Address& address) const {
    return connection_
        .first("SELECT count(*) FROM records WHERE id BETWEEN $1 AND $2 AND body IS NOT NULL",
               id_range(sealer_, address))
        ->number(0);
}

std::vector<Change> Records::changes_after(std::int64_t sequence, std::size_t limit) const {
    return checked_changes(sealer_, connection_.run("SELECT sequence, id, version, body, seal FROM records "
                                                    "WHERE sequence > $1 ORDER BY sequence LIMIT $2",
                                                    {sequence, static_cast<std::int64_t>(limit)}));
}

std::vector<ChangedId> Records::ids_changed_after(std::int64_t sequence, std::size_t limit) const {
    std::vector<ChangedId> changes;
    for (const Row& row :
         connection_.run("SELECT sequence, id FROM records WHERE sequence > $1 ORDER BY sequence LIMIT $2",
                         {sequence, static_cast<std::int64_t>(limit)})) {
        changes.push_back({row.number(0), std::string(row.bytes(1))});
    }
    return changes;
}

std::int64_t Records::latest_sequence() const {
    return connection_.first("SELECT coalesce(max(sequence), 0) FROM records")->number(0);
}

void Records::for_each(const std::function<void(const Change&)>& visit, std::int64_t after) const {
    connection_.for_each_row("records", {"sequence", "id", "version", "body", "seal"}, after,
                             [&](const Row& row) { visit(checked_change(sealer_, row)); });
}

std::string_view Records::history() const {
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

void Records::put(const Record& record) {
    const std::string id = sealer_.record_id(record.name);
    std::string body = record.to_json();
    log_->append_all({{id, record, body}});
    write(id, record.name, record.version, std::move(body));
}

void Records::put_all(const std::vector<Entry>& entries) {
    if (!entries.empty() && log_->has_log()) {
        Fields bodies;
        bodies.reserve(entries.size());
        std::vector<LogWriter::Addition> additions;
        additions.reserve(entries.size());
        for (const Entry& entry : entries) {
            additions.push_back({entry.id, entry.record, bodies.emplace_back(entry.record.to_json())});
        }
        log_->append_all(additions);
    }
    std::unordered_map<std::string_view, const Entry*> last_by_id;
    for (const Entry& entry : entries) {
        last_by_id[entry.id] = &entry;
    }
    std::vector<const Entry*> kept;
    Fields ids;
    Fields replaced;
    std::vector<const RecordName*> names;
    for (const Entry& entry : entries) {
        if (last_by_id.at(entry.id) != &entry) {
            continue;
        }
        kept.push_back(&entry);
        ids.push_back(entry.id);
        names.push_back(&entry.record.name);
        if (entry.has_row) {
            replaced.push_back(entry.id);
        }
    }
    Tokens(connection_, sealer_).bar_from(names);
    // Before any row goes, since it may be the latest.
    std::int64_t sequence = latest_sequence();
    connection_.delete_all("derivatives", "record", ids);
    connection_.delete_all("records", "id", replaced);
    const auto row_at = [&](std::size_t index) {
        const Entry& entry = *kept[index];
        const std::string body = entry.record.to_json();
        const std::int64_t version = entry.record.version;
        return Row{{++sequence, Blob{entry.id}, version, body, Blob{sealer_.record_seal(entry.id, version, body)}}};
    };
    connection_.insert_each("records", {"sequence", "id", "version", "body", "seal"}, kept.size(), row_at);
}

bool Records::is_live_in_log(const std::string& id) {
    const auto newest = log_->has_log() ? Log(connection_, sealer_).newest_of(id) : std::nullopt;
    return newest && newest->may_hold_key();
}

bool Records::erase(const RecordName& name) {
    const std::string id = sealer_.record_id(name);
    const Slot existing = slot(id);
    const bool is_there = existing.record || existing.is_forged || is_live_in_log(id);
    if (is_there) {
        write_deletion(id, existing.version, name);
    }
    return is_there;
}

std::vector<Change> Records::erase_all_of(const Address& address) {
    std::vector<Change> erased = all_of(address);
    for (const Change& change : erased) {
        write_deletion(change.id, change.slot.version, change.name().value_or(RecordName{address}));
    }
    if (!log_->has_log()) {
        return erased;
    }
    for (const Row& row : connection_.run("SELECT DISTINCT record FROM log_entries WHERE record BETWEEN $1 AND $2",
                                          id_range(sealer_, address))) {
        if (const std::string id(row.bytes(0)); is_live_in_log(id)) {
            erased.push_back({.id = id, .slot = slot(id)});
            write_deletion(id, erased.back().slot.version, {address});
        }
    }
    return erased;
}

void Records::write_deletion(const std::string& id, std::int64_t version, const RecordName& name) {
    log_->append_deletion(id, name);
    write(id, name, version, "");
}

void Records::write(const std::string& id, const RecordName& name, std::int64_t version, std::string body) {
    Tokens(connection_, sealer_).bar_from(std::array{&name});
    const std::string seal = sealer_.record_seal(id, version, body);
    connection_.run("DELETE FROM derivatives WHERE record = $1", {Blob{id}});
    // Writers take turns and no row is ever removed, so the numbers only rise, in the order of their commits.
    connection_.run(
        "INSERT INTO records (sequence, id, version, body, seal) "
        "VALUES ((SELECT coalesce(max(sequence), 0) + 1 FROM records), $1, $2, $3, $4) "
        "ON CONFLICT (id) DO UPDATE SET "
        "sequence = excluded.sequence, version = excluded.version, body = excluded.body, seal = excluded.seal",
        {Blob{id}, version, body.empty() ? Value() : Value(std::move(body)), Blob{seal}});
}

}  // namespace dka::store

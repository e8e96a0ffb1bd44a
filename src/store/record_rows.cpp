#include "record_rows.hpp"

#include <algorithm>

namespace dka::store {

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

Change checked_change(const Sealer& sealer, const Row& row) {
    Change change{.sequence = row.number(0),
                  .id = std::string(row.bytes(1)),
                  .slot = checked_slot(sealer, row.bytes(1), row, 2),
                  .caseless_id = std::string(row.bytes(row.is_null(5) ? 1 : 5))};
    // The seal does not cover this column, which could otherwise pass one person's key off as another's.
    if (!row.is_null(5) && change.slot.record && sealer.caseless_id(*change.name()) != change.caseless_id) {
        change.slot = {.version = change.slot.version, .is_forged = true};
    }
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

std::string caseless_column(const Sealer& sealer, const RecordName& name) {
    return name.address.str() == name.address.folded() ? "" : sealer.caseless_id(name);
}

}  // namespace dka::store

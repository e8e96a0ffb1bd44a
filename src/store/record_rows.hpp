#pragma once

#include "dka/store/records.hpp"
#include "sealer.hpp"

// A row of the records, and the check of its seal.
namespace dka::store {

constexpr std::string_view change_columns = "sequence, id, version, body, seal, caseless";

// It is for a row with version, body and seal, from column `first` on.
Slot checked_slot(const Sealer& sealer, std::string_view id, const Row& row, std::size_t first);
// These two are for rows with `change_columns`.
Change checked_change(const Sealer& sealer, const Row& row);
std::vector<Change> checked_changes(const Sealer& sealer, const Rows& rows);

// It gives what the column `caseless` holds for a name, which is empty for NULL.
std::string caseless_column(const Sealer& sealer, const RecordName& name);

}  // namespace dka::store

#pragma once

#include "sealer.hpp"

// An earlier release gave its records no caseless id, and one of its nodes may go on writing during an upgrade. So a
// note says up to which change they all have one.
namespace dka::store {

// It gives them to the records that changed since. It is for outside a transaction, and can be stopped at any point.
void index_spellings(Connection& connection, const Sealer& sealer);
// It is for the changes that a transaction of ours has made, by their sequence numbers.
void note_as_indexed(Connection& connection, const Sealer& sealer, std::int64_t first, std::int64_t last);

}  // namespace dka::store

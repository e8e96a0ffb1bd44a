#pragma once

#include "dka/store/log_status.hpp"

namespace dka::store {

bool is_sealed_with(const Location& location, std::string_view seal_key);

struct Rotation {
    std::size_t records = 0;
    std::size_t deletions = 0;
    std::size_t tokens = 0;
    std::size_t mails = 0;
    // Records that failed their seal before, and still do.
    std::size_t forged = 0;
};

struct RotationPlan {
    // A log's keys come from the seal key, so any log is begun anew, under this name.
    Domain hostname;
    OnProgress on_logging;
    // The last part of the transaction.
    Store::Work more;
    Cause cause;
};

// Moves everything to the new key in one transaction. Throws if PostgreSQL has other clients of this store; for SQLite,
// the caller must keep other processes out.
Rotation rotate_seal(const Location& location, std::string_view seal_key, std::string_view new_key,
                     const RotationPlan& plan);

}  // namespace dka::store

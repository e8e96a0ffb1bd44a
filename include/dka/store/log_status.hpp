#pragma once

#include "dka/store/store.hpp"

// The life of the log: beginning one, and holding it against this node's checkpoint file.
namespace dka::store {

struct LogStatus {
    // Nothing if the store has no log, or none that can be read.
    std::optional<LogHead> head;
    // Why nothing may be appended or signed, and what to do about it.
    std::optional<std::string> halt;

    bool is_absent() const { return !head && !halt; }
};

LogStatus inspect_log(Store& store);
// The same, and unless the log is halted, the file has its head by then. Only then may that be published.
LogStatus advance_log(Store& store);

using OnProgress = std::function<void(std::uint64_t done, std::uint64_t total)>;

// Drops any log, and begins one with an entry for every record. `replaced` is the head that it had.
void begin_log(Transaction& transaction, const Domain& hostname, const std::optional<LogHead>& replaced,
               const OnProgress& on_progress);

// Rebuilds the tree, opens every entry, and holds entries and records against each other. Returns the faults.
std::vector<std::string> verify_log(Store& store, const OnProgress& on_progress);

}  // namespace dka::store

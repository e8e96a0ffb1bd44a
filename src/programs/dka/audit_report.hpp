#pragma once

#include "commands.hpp"
#include "own_entries.hpp"

namespace dka::cli {

struct AuditReport {
    const Address& address;
    const OwnEntries& own;
    // Those that this run has accepted.
    std::set<std::uint64_t> just_accepted;
    std::vector<std::string> faults;

    void print(Output output) const;
};

}  // namespace dka::cli

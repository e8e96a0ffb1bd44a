#pragma once

#include <algorithm>
#include <map>
#include <span>

#include "dka/features/importing/import.hpp"

namespace dka::importing {

// One walk over the staged records, deciding what becomes of each.
class Pass {
public:
    Pass(const Rules& rules, Beginning beginning, const Path& folder)
        : rules_(rules), beginning_(beginning), outcome_(folder) {}

    // Gives what is to be written, in the order of the input.
    std::vector<store::Entry> decide(Stage::Batch batch, const store::Transaction& transaction);

    // They are decided together in memory. The room beyond the selectors is for a dump's several versions of a key.
    std::size_t most_records_of_an_address() const { return rules_.selectors_per_address + 10'000; }

    bool replaces_any() const { return outcome_.replaced.size() > 0; }
    std::int64_t entered() const { return outcome_.imported; }
    void add_to(Report& report) &&;

private:
    // It takes those out of the batch whose addresses may have no keys.
    void skip_outsiders(Stage::Batch& batch, const store::Members& members);
    void decide_for_address(std::span<Staged> records, std::span<const store::NameStatus> statuses,
                            const store::Records& stored, std::map<std::size_t, store::Entry>& entries_by_turn);

    // It moves the record out of `staged`.
    store::Entry enter(Staged& staged, const Current& current, const store::Records& records);

    const Rules& rules_;
    Beginning beginning_;
    Report outcome_;
    std::int64_t version_floor_ = 0;
};

}  // namespace dka::importing

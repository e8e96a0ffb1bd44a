#pragma once

#include <algorithm>
#include <map>
#include <span>

#include "dka/features/importing/import.hpp"

namespace dka::importing {

// One walk over the staged records, deciding what becomes of each.
class Pass {
public:
    // A strict one keeps only the earliest refusal in the input, as a stale file may have millions.
    Pass(const Rules& rules, Beginning beginning, const Path& folder, bool is_strict)
        : rules_(rules), beginning_(beginning), is_strict_(is_strict), outcome_(folder) {}

    // Gives what is to be written, in the order of the input.
    std::vector<store::Entry> decide(Stage::Batch batch, const store::Records& records);

    // They are decided together in memory. The room beyond the selectors is for a dump's several versions of a key.
    std::size_t most_records_of_an_address() const { return rules_.selectors_per_address + 10'000; }

    const std::optional<Skipped>& first_refusal() const { return first_refusal_; }
    std::int64_t entered() const { return outcome_.imported; }
    void add_to(Report& report) &&;

private:
    // The store, with the changes that have been decided for it.
    struct Name {
        std::optional<Record> stored;
        std::int64_t version = 0;
    };

    void decide_for_address(std::span<Staged> records, std::span<const store::NameStatus> statuses,
                            std::map<std::size_t, store::Entry>& entries_by_turn);

    void refuse(const Staged& staged, std::string reason, bool is_fault_of_input);

    const Rules& rules_;
    Beginning beginning_;
    bool is_strict_;
    Report outcome_;
    std::optional<Skipped> first_refusal_;
    std::size_t turn_of_first_refusal_ = SIZE_MAX;
};

}  // namespace dka::importing

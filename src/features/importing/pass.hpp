#pragma once

#include <algorithm>
#include <map>
#include <span>

#include "dka/features/importing/import.hpp"

namespace dka::importing {

// One walk over the staged records, deciding what becomes of each.
class Pass {
public:
    Pass(const Rules& rules, Beginning beginning, std::size_t records)
        : rules_(rules), beginning_(beginning), is_entered_(records) {}

    // Gives what is to be written, in the order of the input.
    std::vector<store::Entry> decide(Stage::Batch batch, const store::Records& records);

    // The earliest in the input; null if there is none. The others are forgotten, as a stale file may have millions.
    const Skipped* keep_first_refusal();
    std::int64_t entered() const { return std::count(is_entered_.begin(), is_entered_.end(), true); }
    std::vector<bool> add_to(Report& report) &&;

private:
    // The store, with the changes that have been decided for it.
    struct Name {
        std::optional<Record> stored;
        std::int64_t version = 0;
    };

    void decide_for_address(std::span<Staged> records, std::span<const store::NameStatus> statuses,
                            std::map<std::size_t, store::Entry>& entries_by_turn);

    const Rules& rules_;
    Beginning beginning_;
    std::int64_t unchanged_ = 0;
    // These go by turn.
    std::vector<bool> is_entered_;
    std::vector<std::pair<std::size_t, Replaced>> replaced_;
    std::map<std::size_t, Skipped> refused_;
    // No fault of the input's: their names have changed since the beginning.
    std::map<std::size_t, Skipped> overtaken_;
};

}  // namespace dka::importing

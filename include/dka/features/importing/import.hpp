#pragma once

#include <variant>

#include "dka/features/importing/report.hpp"
#include "dka/features/importing/stage.hpp"
#include "dka/store/store.hpp"

namespace dka::importing {

class Pass;

// A change after this wins over the import's.
struct Beginning {
    std::int64_t sequence = 0;
    Time time;

    static Beginning now(store::Store& store);
};

struct Enter {};
struct Unchanged {};
struct Refused {
    std::string reason;
};
using Verdict = std::variant<Enter, Unchanged, Refused>;

// What differs between the formats.
struct Rules {
    // Called for each record in the check, and again when it is written. `version` is also that of a deletion.
    std::function<Verdict(const Staged&, const std::optional<Record>& stored, std::int64_t version)> judge;
    // It is called first in each transaction, with the batch that is to be judged.
    std::function<void(const store::Records&, const Stage::Batch&)> prepare = [](const auto&, const auto&) {};
    std::function<std::string(const Staged&)> place_of;
    // Without it, the report does not list the records that were entered.
    std::function<Imported(const Staged&)> describe;
    std::size_t selectors_per_address = 0;
    // Whether one refusal in the check cancels it all.
    bool is_strict = false;
};

// Stages records, checks them all against the store, and then writes them in short transactions, between which mail
// gets its turn. The store remembers the beginning of an import until it is finished, so one that was stopped goes on
// as if it had not been.
class Import {
public:
    struct Options {
        // The working files go there.
        Path folder;
        bool is_dry_run = false;
        // Called once the check has passed, before the first change.
        std::function<void(std::int64_t records)> on_writing = [](std::int64_t) {};
        // Some tens of milliseconds of holding the writers' lock.
        std::size_t records_a_batch = 2000;
    };

    Import(store::Store& store, Beginning beginning, Options options);

    const Path& folder() const { return options_.folder; }
    Stage& stage() { return stage_; }
    Stage::Ready ready(const PartialRecord& given) const { return {given, store_}; }

    void run(const Rules& rules, Report& report);
    // Once the report has been given. From then on, the same records are a new import.
    void finish();

private:
    void check(Pass& pass);
    void write(Pass& pass, std::size_t batch_size);
    std::string note_name() const { return "import " + stage_.digest(); }

    store::Store& store_;
    Beginning beginning_;
    Options options_;
    Stage stage_;
    bool is_noted_ = false;
};

}  // namespace dka::importing

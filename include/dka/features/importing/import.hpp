#pragma once

#include <variant>

#include "dka/features/importing/report.hpp"
#include "dka/features/importing/stage.hpp"
#include "dka/store/store.hpp"

namespace dka::importing {

class Pass;
class Replacements;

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

// What the store holds under a name, with the changes that have been decided for it.
struct Current {
    std::optional<Record> stored;
    // It is also that of a deletion.
    std::int64_t version = 0;
    // It says that an earlier record of this input has put it there.
    bool is_from_input = false;
};

struct Rules {
    // Called for each record in the check, and again when it is written.
    std::function<Verdict(const Staged&, const Current&)> judge;
    // It is called first in each transaction. It may take keys out of the batch, and lists what it takes.
    std::function<void(const store::Transaction&, Stage::Batch&, Listing<Skipped>&)> narrow = [](const auto&, auto&,
                                                                                                 auto&) {};
    // It is called next in each transaction, with the batch that is to be judged.
    std::function<void(const store::Transaction&, const Stage::Batch&)> prepare = [](const auto&, const auto&) {};
    std::function<std::string(const Staged&)> place_of;
    // Without it, the report does not list the records that were entered.
    std::function<Imported(const Staged&)> describe;
    std::size_t selectors_per_address = 0;
    LetterCase letter_case = LetterCase::ignored;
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
        store::Cause cause;
        // Without it, no replaced key gets its fingerprints or its letter.
        Replacements* replacements = nullptr;
    };

    Import(store::Store& store, Beginning beginning, Options options);

    const Path& folder() const { return options_.folder; }
    const Beginning& beginning() const { return beginning_; }
    Stage& stage() { return stage_; }
    Stage::Ready ready(const PartialRecord& given) const { return {given, store_}; }

    void run(const Rules& rules, Report& report);
    // Once the report has been given. From then on, the same records are a new import.
    void finish();

private:
    void check(Pass& pass);
    // `planned` is what the check has found.
    void write(const Rules& rules, Pass& pass, const Pass& planned, std::size_t batch_size);
    std::string note_name() const { return "import " + stage_.digest(); }

    store::Store& store_;
    Beginning beginning_;
    Options options_;
    Stage stage_;
    bool is_noted_ = false;
};

}  // namespace dka::importing

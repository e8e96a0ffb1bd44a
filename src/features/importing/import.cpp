#include "dka/features/importing/import.hpp"

#include <future>
#include <thread>

#include "dka/base/base/bytes.hpp"
#include "dka/base/terminal/progress.hpp"
#include "dka/features/importing/replacements.hpp"
#include "dka/store/journal_status.hpp"
#include "dka/store/log_status.hpp"
#include "pass.hpp"

namespace dka::importing {
namespace {

// So many times as long does a record take with a key log, whose labels are slow to make.
constexpr std::size_t cost_of_logging = 8;

std::string note_of(const Beginning& beginning) {
    return big_endian(beginning.sequence, 8) + big_endian(to_unix(beginning.time), 8);
}

Beginning beginning_in(std::string_view note) {
    return {static_cast<std::int64_t>(from_big_endian(note.substr(0, 8))),
            from_unix(static_cast<std::int64_t>(from_big_endian(note.substr(8))))};
}

// One batch is visited, on another thread, while the next is read.
void for_each_batch(const Stage& stage, std::size_t size, const Pass& pass, const char* task,
                    const std::function<void(Stage::Batch)>& visit) {
    console::Progress progress;
    const auto show = progress.bar(task);
    std::size_t done = 0;
    std::future<void> visiting = std::async(std::launch::deferred, [] {});
    stage.for_each_batch(size, pass.most_records_of_an_address(), [&](Stage::Batch batch) {
        visiting.get();
        show(done, stage.size());
        done += batch.size();
        visiting = std::async(std::launch::async, visit, std::move(batch));
    });
    visiting.get();
    show(done, stage.size());
}

}  // namespace

Beginning Beginning::now(store::Store& store) {
    Beginning beginning{.time = SystemClock().now()};
    store.read([&](const store::Transaction& reading) { beginning.sequence = reading.records.latest_sequence(); });
    return beginning;
}

Import::Import(store::Store& store, Beginning beginning, Options options)
    : store_(store), beginning_(beginning), options_(std::move(options)), stage_(options_.folder) {}

void Import::run(const Rules& rules, Report& report) {
    store_.read([&](const store::Transaction& reading) {
        if (const auto note = reading.notes.find(note_name())) {
            beginning_ = beginning_in(*note);
            is_noted_ = true;
            report.notes.push_back(
                fmt::format("This continues an import that began at {}.", format_iso8601(beginning_.time)));
        }
    });
    Pass planned(rules, beginning_, folder());
    check(planned);
    const std::int64_t changes = planned.entered();
    const store::LogStatus log = changes > 0 ? store::inspect_log(store_) : store::LogStatus();
    if (log.halt) {
        throw Failure("nothing was imported: {}", *log.halt);
    }
    // An earlier run may have failed between its last commit and the journal.
    if (is_noted_ && !options_.is_dry_run) {
        store::sync_journal(store_);
    }
    if (changes == 0 || options_.is_dry_run) {
        std::move(planned).add_to(report);
        return;
    }
    options_.on_writing(changes);
    Pass pass(rules, beginning_, folder());
    try {
        write(rules, pass, planned,
              std::max<std::size_t>(options_.records_a_batch / (log.head ? cost_of_logging : 1), 1));
    } catch (const Failure& failure) {
        throw Failure("{}; the import is not complete, and the same command continues it", failure.what());
    }
    std::move(pass).add_to(report);
}

void Import::check(Pass& pass) {
    for_each_batch(stage_, options_.records_a_batch, pass, "Checking", [&](Stage::Batch batch) {
        store_.read([&](const store::Transaction& reading) { pass.decide(std::move(batch), reading); });
    });
}

void Import::write(const Rules& rules, Pass& pass, const Pass& planned, std::size_t batch_size) {
    Replacements* replacements = planned.replaces_any() ? options_.replacements : nullptr;
    bool is_announced = false;
    Steady::time_point committed_at;
    for_each_batch(stage_, batch_size, pass, "Importing", [&](Stage::Batch batch) {
        if (replacements != nullptr) {
            // The letters name the keys as they will be written.
            Stage::Batch narrowed = batch;
            Listing<Skipped> unreported(folder());
            store_.read([&](const store::Transaction& reading) { rules.narrow(reading, narrowed, unreported); });
            replacements->look_ahead(narrowed, store_);
        }
        std::this_thread::sleep_until(committed_at + store_.pause_for_other_writers());
        store_.write(
            [&](store::Transaction& transaction) {
                if (!is_noted_) {
                    transaction.notes.put(note_name(), note_of(beginning_));
                }
                transaction.history.set_cause(options_.cause);
                // This comes first, so that an import which is killed has its audit line too.
                if (!std::exchange(is_announced, true)) {
                    transaction.history.add({.kind = store::Event::Kind::imported,
                                             .details = {{"records", std::to_string(planned.entered())}}});
                }
                std::vector<store::Entry> entries = pass.decide(std::move(batch), transaction);
                if (replacements != nullptr) {
                    replacements->describe(entries, transaction.queue);
                }
                transaction.records.put_all(entries);
            },
            store::Store::IfJournalFails::fail);
        is_noted_ = true;
        committed_at = Steady::now();
    });
}

void Import::finish() {
    if (is_noted_ && !options_.is_dry_run) {
        store_.write([&](store::Transaction& transaction) { transaction.notes.erase(note_name()); });
    }
}

}  // namespace dka::importing

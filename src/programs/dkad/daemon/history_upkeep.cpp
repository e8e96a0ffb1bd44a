#include "dka/programs/dkad/daemon/history_upkeep.hpp"

#include "dka/base/base/log.hpp"
#include "dka/store/journal_status.hpp"

namespace dka::daemon {

HistoryUpkeep::HistoryUpkeep(store::Store& store, Seconds keep, const Clock& clock)
    : store_(store), keep_(keep), clock_(clock), routine_("journal", [this] { return step(); }) {}

Routine::Pause HistoryUpkeep::step() {
    check_journal();
    // The machine may have started with the wrong time, and a restore needs these rows.
    const bool has_more = clock_.is_settled() && Steady::now() >= next_expiry_ && expire();
    return has_more ? store_.pause_for_other_writers() : Seconds(1);
}

void HistoryUpkeep::check_journal() try {
    store::sync_journal(store_);
    store::require_writable_journal(store_);
    if (!is_journal_up_.exchange(true)) {
        failure_.clear();
        log::info("the journal can be written again");
    }
} catch (const store::JournalFailure& failure) {
    is_journal_up_ = false;
    if (std::exchange(failure_, failure.what()) != failure.what()) {
        log::error("{}; enrolments wait, while lookups and `dkad keys remove` go on", failure_);
    }
} catch (const Failure& failure) {
    // The follower reports a store that fails.
    log::debug("the journal cannot catch up: {}", failure.what());
}

bool HistoryUpkeep::expire() {
    // Whole days go, as each file of the journal holds no more than one.
    const Time oldest_kept = std::chrono::floor<std::chrono::days>(clock_.earliest() - keep_.load());
    next_expiry_ = Steady::now() + std::chrono::minutes(10);
    std::optional<std::int64_t> next;
    store_.write([&](store::Transaction& transaction) {
        next = transaction.history.forget_old(oldest_kept, clock_.now(), expiry_position_);
    });
    expiry_position_ = next.value_or(0);
    if (next) {
        next_expiry_ = Steady::now();
    } else if (is_journal_up_) {
        store::expire_journal(store_, oldest_kept);
    }
    return next.has_value();
}

}  // namespace dka::daemon

#pragma once

#include <atomic>

#include "dka/base/base/workers.hpp"
#include "dka/store/store.hpp"

namespace dka::daemon {

// On a thread of its own, it copies to the journal what other nodes, or a process that died, have left out of it. It
// also lets old rows expire there and in the database.
class HistoryUpkeep {
public:
    HistoryUpkeep(store::Store& store, Seconds keep, const Clock& clock);

    void set_keep(Seconds keep) { keep_ = keep; }
    // The history has grown.
    void wake() { routine_.wake(); }
    bool is_journal_up() const { return is_journal_up_; }

private:
    Routine::Pause step();
    void check_journal();
    // It returns whether there is more to do.
    bool expire();

    store::Store& store_;
    std::atomic<Seconds> keep_;
    const Clock& clock_;
    std::atomic<bool> is_journal_up_ = true;

    std::string failure_;
    std::int64_t expiry_position_ = 0;
    Steady::time_point next_expiry_;
    Routine routine_;
};

}  // namespace dka::daemon

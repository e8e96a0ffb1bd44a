#pragma once

#include "dka/store/log_status.hpp"
#include "journal_files.hpp"

namespace dka::store {

// It does to the store what a restore without a journal does.
void suffer_loss(Transaction& transaction, const Event& restored);

// Does again what a journal has beyond the history of a backup.
class Replay {
public:
    Replay(Transaction& transaction, bool is_log_whole)
        : transaction_(transaction), head_(transaction.history.head()), is_log_whole_(is_log_whole) {}

    // It throws unless the journal continues the backup, with nothing missing or changed.
    void run(const Path& folder, const OnProgress& on_progress);

    std::size_t changes() const { return changes_; }
    bool is_log_whole() const { return is_log_whole_; }

private:
    std::vector<JournalFile> files_to_read(const Path& folder) const;
    void require_no_gap_before(std::int64_t number) const;
    void take(HistoryRow row);
    void redo(const Event& event);

    Transaction& transaction_;
    History::Head head_;
    bool has_met_head_ = false;
    std::size_t changes_ = 0;
    bool is_log_whole_;
};

}  // namespace dka::store

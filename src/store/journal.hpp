#pragma once

#include <mutex>

#include "dka/store/journal_status.hpp"
#include "journal_files.hpp"
#include "loss.hpp"

namespace dka::store {

// The copy of the history outside the database. It holds the rows as they are sealed there, so whatever it lacks can be
// copied again. Any thread or process may use it. Its calls throw JournalFailure unless the database is at fault.
class Journal {
public:
    // Without a folder, it does nothing.
    Journal(const Location& location, const Sealer& sealer);

    const Path& folder() const { return folder_; }
    // These are the files of the branch that the store is on.
    std::vector<JournalFile> own_files(Connection& connection) const;

    // These are for outside a transaction, as the journal must get only what has been committed. The first throws only
    // if it has changes that this database lacks, and writes nothing.
    void require_in_step(Connection& connection);
    void require_writable(Connection& connection);
    void catch_up(Connection& connection, Seconds timeout = usual_journal_timeout);
    void expire(Connection& connection, Time time);

private:
    // It describes the last file that has a row.
    struct Tail {
        JournalFile file;
        std::size_t size = 0;
        std::int64_t day = 0;
        std::int64_t number = 0;
        std::int64_t stamp = 0;
        // It differs if another process has written to the file.
        std::string state;
        bool is_synced = false;
    };

    struct Listing {
        Loss loss;
        std::vector<JournalFile> own;
        // These are of this store's earlier branches.
        std::vector<JournalFile> abandoned;
    };

    void in_turn(Seconds timeout, const std::function<void()>& work);
    Listing list(Connection& connection) const;
    // It also finds the tail, and holds that against the database.
    Listing inspect(Connection& connection);
    void find_tail(const std::vector<JournalFile>& files);
    void revise(Connection& connection, const Listing& listing);
    void copy_again(Connection& connection, const std::vector<JournalFile>& files, std::size_t index);
    void append(const std::vector<HistoryRow>& rows, std::int64_t branch);
    void write_out(const Tail& next, std::string_view frames);
    Path path_of(const JournalFile& file) const { return folder_ / file.name(); }

    Path folder_;
    // It is the folder that keeps a reserve against a full disk, or empty.
    Path guarded_folder_;
    const Sealer& sealer_;
    std::string store_id_;

    std::mutex mutex_;
    std::optional<Tail> tail_;
    // It says why the last write failed, until one succeeds.
    std::string failure_;
};

}  // namespace dka::store

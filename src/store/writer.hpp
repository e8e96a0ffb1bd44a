#pragma once

#include <mutex>
#include <vector>

#include "database.hpp"
#include "dka/base/base/workers.hpp"
#include "dka/store/store.hpp"

namespace dka::store {

class Journal;

// Runs submitted work in batches. A batch has one transaction, and so one sync of the database and one of the journal.
class Writer {
public:
    using Connect = std::function<std::unique_ptr<Connection>()>;

    Writer(Connect connect, const Sealer& sealer, CheckpointFile& checkpoint_file, Journal& journal)
        : connect_(std::move(connect)), sealer_(sealer), checkpoint_file_(checkpoint_file), journal_(journal) {}

    void submit(Store::Work work, Store::Done done, Store::IfJournalFails if_journal_fails);

private:
    struct Job {
        Store::Work work;
        Store::Done done;
        bool needs_journal = false;
        std::optional<std::string> failure;
        bool has_added_history = false;
    };

    void write_waiting();
    void run(Job& job);
    // It fails the jobs that need the journal, if `step` throws.
    static void for_journal(std::vector<Job>& batch, const std::function<void()>& step);

    Connect connect_;
    const Sealer& sealer_;
    CheckpointFile& checkpoint_file_;
    Journal& journal_;
    std::unique_ptr<Connection> connection_;
    std::mutex mutex_;
    std::vector<Job> waiting_;
    Workers thread_{"store-writer", 1};
};

}  // namespace dka::store

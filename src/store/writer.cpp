#include "writer.hpp"

#include <algorithm>

#include "journal.hpp"

namespace dka::store {

void Writer::submit(Store::Work work, Store::Done done, Store::IfJournalFails if_journal_fails) {
    const std::lock_guard lock(mutex_);
    waiting_.push_back({std::move(work), std::move(done), if_journal_fails == Store::IfJournalFails::fail});
    if (waiting_.size() == 1) {
        thread_.post([this] { write_waiting(); });
    }
}

void Writer::write_waiting() {
    std::vector<Job> batch;
    {
        const std::lock_guard lock(mutex_);
        batch.swap(waiting_);
    }
    try {
        if (!connection_ || !connection_->is_open()) {
            connection_ = connect_();
        }
        // No transaction waits for the journal, or a volume that hangs would keep the operator from removing a key.
        if (std::ranges::any_of(batch, &Job::needs_journal)) {
            for_journal(batch, [&] { journal_.require_writable(*connection_); });
        }
        connection_->transact(Connection::Intent::write, [&] {
            for (Job& job : batch) {
                if (!job.failure) {
                    run(job);
                }
            }
        });
        // A mail that is delivered again adds nothing, but its 250 vouches for the change that it made before.
        const auto waits = [](const Job& job) { return !job.failure && (job.needs_journal || job.has_added_history); };
        if (std::ranges::any_of(batch, waits)) {
            for_journal(batch, [&] { journal_.catch_up(*connection_); });
        }
    } catch (const std::exception& failure) {
        connection_.reset();
        for (Job& job : batch) {
            job.failure = job.failure.value_or(failure.what());
        }
    }
    for (Job& job : batch) {
        job.done(std::move(job.failure));
    }
}

void Writer::for_journal(std::vector<Job>& batch, const std::function<void()>& step) try {
    step();
} catch (const Failure& failure) {
    for (Job& job : batch) {
        if (job.needs_journal && !job.failure) {
            job.failure = failure.what();
        }
    }
}

// A job that fails takes back its own changes and leaves the others'. If the database has abandoned the whole
// transaction, as on a full disk, the savepoint is gone too, and the batch fails as one.
void Writer::run(Job& job) {
    connection_->run("SAVEPOINT job");
    try {
        Transaction transaction(*connection_, sealer_, &checkpoint_file_);
        transaction.run(job.work);
        job.has_added_history = transaction.history.has_grown();
    } catch (const std::exception& failure) {
        job.failure = failure.what();
        connection_->run("ROLLBACK TO SAVEPOINT job");
    }
    connection_->run("RELEASE SAVEPOINT job");
}

}  // namespace dka::store

#include "writer.hpp"

#include <algorithm>

#include "journal.hpp"

namespace dka::store {

std::optional<std::string> journal_after_commit(Journal& journal, Connection& connection,
                                                History::Journaling journaling) try {
    if (journaling != History::Journaling::none) {
        journal.catch_up(connection, Seconds(5));
    }
    return std::nullopt;
} catch (const Failure& failure) {
    return failure.what();
}

void Writer::submit(Store::Work work, Store::Done done) {
    const std::lock_guard lock(mutex_);
    waiting_.push_back({std::move(work), std::move(done)});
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
        connection_->transact(Connection::Intent::write, [&] {
            for (Job& job : batch) {
                run(job);
            }
        });
        journal(batch);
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

void Writer::journal(std::vector<Job>& batch) {
    const auto failure =
        journal_after_commit(journal_, *connection_, std::ranges::max_element(batch, {}, &Job::journaling)->journaling);
    for (Job& job : batch) {
        job.failure = job.journaling == History::Journaling::required ? failure : job.failure;
    }
}

// A job that fails takes back its own changes and leaves the others'. If the database has abandoned the whole
// transaction, as on a full disk, the savepoint is gone too, and the batch fails as one.
void Writer::run(Job& job) {
    connection_->run("SAVEPOINT job");
    try {
        Transaction transaction(*connection_, sealer_, &checkpoint_file_, &journal_);
        transaction.run(job.work);
        job.journaling = transaction.history.journaling();
    } catch (const std::exception& failure) {
        job.failure = failure.what();
        connection_->run("ROLLBACK TO SAVEPOINT job");
    }
    connection_->run("RELEASE SAVEPOINT job");
}

}  // namespace dka::store

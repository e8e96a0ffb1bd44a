#include "writer.hpp"

namespace dka::store {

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

// A job that fails takes back its own changes and leaves the others'. If the database has abandoned the whole
// transaction, as on a full disk, the savepoint is gone too, and the batch fails as one.
void Writer::run(Job& job) {
    connection_->run("SAVEPOINT job");
    try {
        Transaction(*connection_, sealer_, checkpoint_file_).run(job.work);
    } catch (const std::exception& failure) {
        job.failure = failure.what();
        connection_->run("ROLLBACK TO SAVEPOINT job");
    }
    connection_->run("RELEASE SAVEPOINT job");
}

}  // namespace dka::store

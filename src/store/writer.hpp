#pragma once

#include <mutex>
#include <vector>

#include "database.hpp"
#include "dka/base/base/workers.hpp"
#include "dka/store/store.hpp"

namespace dka::store {

// Runs submitted work in batches, one transaction and so one sync to a batch.
class Writer {
public:
    using Connect = std::function<std::unique_ptr<Connection>()>;

    Writer(Connect connect, const Sealer& sealer, CheckpointFile& checkpoint_file)
        : connect_(std::move(connect)), sealer_(sealer), checkpoint_file_(checkpoint_file) {}

    void submit(Store::Work work, Store::Done done);

private:
    struct Job {
        Store::Work work;
        Store::Done done;
        std::optional<std::string> failure;
    };

    void write_waiting();
    void run(Job& job);

    Connect connect_;
    const Sealer& sealer_;
    CheckpointFile& checkpoint_file_;
    std::unique_ptr<Connection> connection_;
    std::mutex mutex_;
    std::vector<Job> waiting_;
    Workers thread_{"store-writer", 1};
};

}  // namespace dka::store

#pragma once

#include <mutex>

#include "dka/store/log_status.hpp"

namespace dka::store {

// The file with the newest checkpoint that this node has signed. It is outside the database, so that a database which
// has been set back cannot hide that. Any thread may use it.
class CheckpointFile {
public:
    explicit CheckpointFile(Path file) : file_(std::move(file)) {}

    // What the files held at one moment. Read them before the store, or they could be ahead of it.
    struct Kept {
        std::optional<tlog::Checkpoint> expected;
        Result<std::optional<tlog::Checkpoint>> newest;
    };
    Kept read() const;
    std::optional<std::string> kept_origin() const;

    LogStatus judge(const Kept& kept, const Log& log);
    // For a writer. Throws if the log is halted.
    std::optional<LogHead> head_to_extend(const Log& log);
    void notice_written(const LogHead& head);

    // Before a new log is committed, so that no crash can leave it without a file. The checkpoint is of the empty tree,
    // which agrees with any other.
    void expect(const LogHead& head) const;
    // Whether the files say this, and nothing else.
    static bool has(const Kept& kept, const tlog::Checkpoint& checkpoint);
    // Makes it so, unless another process has changed them since `kept` was read.
    bool advance(const Kept& kept, const tlog::Checkpoint& checkpoint) const;
    std::optional<Path> set_aside() const;

private:
    Path expected_file() const { return Path(file_).concat(".next"); }
    std::optional<std::string> objection(const Kept& kept, const Log& log, const std::optional<LogHead>& head) const;

    Path file_;
    std::mutex mutex_;
    // The tree that this process last wrote, which needs no proof.
    tlog::Frontier written_;
};

}  // namespace dka::store

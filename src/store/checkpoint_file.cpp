#include "checkpoint_file.hpp"

namespace dka::store {
namespace {

constexpr std::string_view copy_checkpoint =
    "copy in the newest checkpoint that was published, from another node, the old state_dir or a witness";
constexpr std::string_view restore_store = "bring back a database that has all that was published";

Result<std::optional<tlog::Checkpoint>> read_checkpoint(const Path& file) {
    if (!is_present(file)) {
        return std::nullopt;
    }
    return read_text_file(file, 2 * tlog::largest_note).and_then([&](const std::string& text) {
        return tlog::Checkpoint::parse_saved(text)
            .map([](tlog::Checkpoint read) { return std::optional(std::move(read)); })
            .map_error(
                [&](const std::string& why) { return fmt::format("{} is no checkpoint: {}", file.string(), why); });
    });
}

std::string halt(std::string_view cause, std::string_view remedy) {
    return fmt::format("the key log is halted: {}; {}, or else run `dkad log new`", cause, remedy);
}

bool is_of(const std::optional<tlog::Checkpoint>& checkpoint, const LogHead& head) {
    return checkpoint && checkpoint->origin == head.origin();
}

std::string text_of(const CheckpointFile::Kept& kept) {
    return kept.newest && *kept.newest ? (*kept.newest)->text : "";
}

}  // namespace

// In this order, as `advance` writes the second before it removes the first.
CheckpointFile::Kept CheckpointFile::read() const {
    if (file_.empty()) {
        return {};
    }
    return {read_checkpoint(expected_file()).value_or(std::nullopt), read_checkpoint(file_)};
}

std::optional<std::string> CheckpointFile::kept_origin() const {
    const auto kept = read().newest.value_or(std::nullopt);
    return kept ? std::optional(kept->origin) : std::nullopt;
}

std::optional<std::string> CheckpointFile::objection(const Kept& kept, const Log& log,
                                                     const std::optional<LogHead>& head) const {
    const std::string file = file_.string();
    const std::optional<tlog::Checkpoint> newest = kept.newest.value_or(std::nullopt);
    if (!head) {
        return kept.newest && !newest
                   ? std::nullopt
                   : std::optional(halt("the store has none, though there is " + file, restore_store));
    }
    if (!is_of(newest, *head) && (is_of(kept.expected, *head) || (newest && head->has_replaced(newest->origin)))) {
        return std::nullopt;
    }
    if (!newest) {
        return halt(kept.newest ? file + " is missing" : kept.newest.error(), copy_checkpoint);
    }
    if (const auto is_signed = newest->check_signature(head->keys->published.verifier()); !is_signed) {
        return halt(fmt::format("{} does not fit the store's log: {}", file, is_signed.error()),
                    fmt::format("{}, or {}", copy_checkpoint, restore_store));
    }
    if (const auto proof = log.prover(head->tree.head()).consistency(newest->tree); !proof) {
        return halt(fmt::format("the store no longer has what {} says was published: {}", file, proof.error()),
                    restore_store);
    }
    return std::nullopt;
}

LogStatus CheckpointFile::judge(const Kept& kept, const Log& log) {
    auto head = log.head();
    LogStatus status{head.value_or(std::nullopt)};
    status.halt = head ? objection(kept, log, *head) : halt(head.error(), restore_store);
    if (status.halt) {
        const std::lock_guard lock(mutex_);
        written_ = {};
    }
    return status;
}

std::optional<LogHead> CheckpointFile::head_to_extend(const Log& log) {
    const Kept kept = read();
    const std::optional<tlog::Checkpoint> newest = kept.newest.value_or(std::nullopt);
    if (auto head = newest ? log.head().value_or(std::nullopt) : std::nullopt;
        head && is_of(newest, *head) && newest->tree.size <= head->tree.size()) {
        const std::lock_guard lock(mutex_);
        if (head->tree.size() > 0 && head->tree == written_) {
            return head;
        }
    }
    LogStatus status = judge(kept, log);
    return status.halt ? throw Failure("{}", *status.halt) : std::move(status.head);
}

void CheckpointFile::notice_written(const LogHead& head) {
    const std::lock_guard lock(mutex_);
    written_ = head.tree;
}

void CheckpointFile::expect(const LogHead& head) const {
    replace_file(expected_file(), head.keys->sign(tlog::Frontier().head()).note(), Access::owner_only);
}

bool CheckpointFile::has(const Kept& kept, const tlog::Checkpoint& checkpoint) {
    return text_of(kept) == checkpoint.text && !(kept.expected && kept.expected->origin == checkpoint.origin);
}

std::optional<Path> CheckpointFile::set_aside() const {
    std::filesystem::remove(expected_file());
    if (!is_present(file_)) {
        return std::nullopt;
    }
    Path aside = Path(file_).concat(
        fmt::format("-before-restore-{}", std::chrono::system_clock::now().time_since_epoch().count()));
    rename_file(file_, aside);
    return aside;
}

bool CheckpointFile::advance(const Kept& kept, const tlog::Checkpoint& checkpoint) const {
    const Descriptor turn = lock_file(Path(file_).concat(".lock"), Seconds(10));
    const Kept now = read();
    if (text_of(now) != text_of(kept)) {
        return false;
    }
    replace_file(file_, checkpoint.note(), Access::owner_only);
    if (now.expected && now.expected->origin == checkpoint.origin) {
        std::filesystem::remove(expected_file());
    }
    return true;
}

}  // namespace dka::store

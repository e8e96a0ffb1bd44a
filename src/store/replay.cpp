#include "replay.hpp"

#include <algorithm>

#include "dka/store/erasure.hpp"
#include "loss.hpp"
#include "sealer.hpp"

namespace dka::store {
namespace {

Failure of_another_history() {
    return Failure(
        "it does not continue this backup: the two parted when the store was restored or set back; use a backup from "
        "after that");
}

}  // namespace

void suffer_loss(Transaction& transaction, const Event& restored) {
    transaction.tokens.erase_all();
    Loss::unpacked(restored.redo.values).enter_in(transaction.notes);
}

std::vector<JournalFile> Replay::files_to_read(const Path& folder) const {
    std::vector<JournalFile> files = journal_files_in(folder);
    if (files.empty()) {
        throw Failure("{} holds no journal: no file there has a name like {}", folder.string(),
                      JournalFile{transaction_.sealer.store_id(), 0, 1}.name());
    }
    const std::string store_id = transaction_.sealer.store_id();
    std::erase_if(files, [&](const JournalFile& file) { return file.store_id != store_id; });
    if (files.empty()) {
        throw Failure("{} is the journal of another store: the files of this one begin with {}", folder.string(),
                      store_id);
    }
    // A later branch has what was served after an earlier one was given up.
    const std::int64_t branch = files.back().branch;
    std::erase_if(files, [&](const JournalFile& file) { return file.branch != branch; });
    const auto behind_head = std::ranges::upper_bound(files, head_.number, {}, &JournalFile::first);
    files.erase(files.begin(), behind_head == files.begin() ? behind_head : std::prev(behind_head));
    return files;
}

void Replay::run(const Path& folder, const OnProgress& on_progress) {
    if (head_.number == 0) {
        throw Failure("it was made before dkad kept a history, so no journal can continue it; use --accept-loss");
    }
    const std::vector<JournalFile> files = files_to_read(folder);
    for (std::size_t index = 0; index < files.size(); ++index) {
        const Path path = folder / files[index].name();
        Frames frames = Frames::read(path);
        if (frames.is_damaged) {
            throw Failure("{}", frames.describe_damage(path));
        }
        try {
            // Its name shows a gap even if its first write was cut short.
            require_no_gap_before(files[index].first);
            for (HistoryRow& row : frames.rows) {
                take(std::move(row));
            }
        } catch (const Failure& failure) {
            throw Failure("{}: {}", path.string(), failure.what());
        }
        on_progress(index + 1, files.size());
    }
    if (!has_met_head_) {
        throw Failure("the journal in {} ends before the backup was made, so it cannot say what happened afterwards",
                      folder.string());
    }
}

void Replay::require_no_gap_before(std::int64_t number) const {
    if (number > head_.number + 1) {
        throw Failure("there is a gap: the changes from {} to {} are missing, or have expired", head_.number + 1,
                      number - 1);
    }
}

void Replay::take(HistoryRow row) {
    if (row.number <= head_.number) {
        if (row.number == head_.number && row.stamp != head_.stamp) {
            throw of_another_history();
        }
        has_met_head_ = has_met_head_ || row.number == head_.number;
        return;
    }
    require_no_gap_before(row.number);
    const Event event = row.open(transaction_.sealer);
    if (event.kind == Event::Kind::forged) {
        throw Failure(
            "change {} does not open with the backup's seal key: it has been changed, or else the key was rotated, "
            "which takes a backup from after that",
            row.number);
    }
    if (event.kind == Event::Kind::unknown) {
        throw Failure("change {} is of a kind that this dkad does not know; upgrade dkad", row.number);
    }
    if (event.previous_stamp != head_.stamp) {
        throw of_another_history();
    }
    try {
        redo(event);
    } catch (const Failure& failure) {
        throw Failure("change {} cannot be replayed: {}", row.number, failure.what());
    }
    head_ = {row.number, row.stamp};
    has_met_head_ = true;
    transaction_.history.add_again(std::move(row), event);
}

void Replay::redo(const Event& event) {
    const bool is_erased = !event.redo.erased_mailbox.empty();
    // Nothing says any more which of its tokens this change spent or barred.
    if (is_erased) {
        transaction_.tokens.erase_unspent_of_mailboxes({event.redo.erased_mailbox});
    }
    // A halted log takes no entry, so each shows that an earlier halt was lifted.
    for (const LoggedEntry& logged : event.redo.log_entries) {
        transaction_.log_writer.append_again(event.redo.record_id, logged);
        is_log_whole_ = true;
    }
    switch (event.kind) {
        case Event::Kind::stored:
        case Event::Kind::deleted:
            transaction_.records.change_again(event);
            ++changes_;
            break;
        case Event::Kind::token_spent:
            if (!is_erased) {
                transaction_.tokens.spend_again(event);
            }
            break;
        case Event::Kind::key_removed:
            transaction_.removed_keys.add_again(event);
            break;
        case Event::Kind::listed:
        case Event::Kind::left:
        case Event::Kind::blocked:
        case Event::Kind::unblocked:
        case Event::Kind::synced:
        case Event::Kind::opened:
            transaction_.members.change_again(event);
            break;
        case Event::Kind::erased:
            Erasure(transaction_, event).remove_traces();
            break;
        case Event::Kind::log_begun:
            transaction_.log_writer.begin_again(event);
            is_log_whole_ = true;
            break;
        case Event::Kind::restored:
            if (!event.redo.values.empty()) {
                suffer_loss(transaction_, event);
                is_log_whole_ = false;
            }
            break;
        case Event::Kind::mark:
        case Event::Kind::logged:
        case Event::Kind::imported:
        case Event::Kind::seal_rotated:
        case Event::Kind::forged:
        case Event::Kind::unknown:
            break;
    }
}

}  // namespace dka::store

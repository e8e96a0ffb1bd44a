#include "dka/base/base/log.hpp"
#include "dka/store/journal_status.hpp"
#include "store_parts.hpp"

namespace dka::store {
namespace {

// A restore can continue the log only if the journal has all that was published. But while the journal fails, the only
// new entries are the operator's removals, and those must show.
void try_to_journal(Journal& journal, Connection& connection) try {
    journal.catch_up(connection);
} catch (const JournalFailure& failure) {
    log::debug("a checkpoint is ahead of the journal: {}", failure.what());
}

}  // namespace

LogStatus inspect_log(Store& store) {
    CheckpointFile& checkpoint_file = store.parts().checkpoint_file;
    const CheckpointFile::Kept kept = checkpoint_file.read();
    LogStatus status;
    store.read([&](const Transaction& transaction) { status = checkpoint_file.judge(kept, transaction.log); });
    return status;
}

LogStatus advance_log(Store& store) {
    Store::Parts& parts = store.parts();
    for (;;) {
        const CheckpointFile::Kept kept = parts.checkpoint_file.read();
        LogStatus status;
        std::optional<tlog::Checkpoint> fresh;
        parts.readers.lend([&](Connection& connection) {
            connection.transact(Connection::Intent::read,
                                [&] { status = parts.checkpoint_file.judge(kept, Log(connection, parts.sealer)); });
            if (status.halt || !status.head) {
                return;
            }
            if (auto checkpoint = status.head->keys->sign(status.head->tree.head());
                !CheckpointFile::has(kept, checkpoint)) {
                connection.await_standby();
                try_to_journal(parts.journal, connection);
                fresh = std::move(checkpoint);
            }
        });
        if (!fresh || parts.checkpoint_file.advance(kept, *fresh)) {
            return status;
        }
    }
}

void begin_log(Transaction& transaction, const Domain& hostname, const std::optional<LogHead>& replaced,
               const OnProgress& on_progress) {
    transaction.history.add(transaction.log_writer.begin(hostname, replaced));
    const std::int64_t latest = transaction.records.latest_sequence();
    transaction.records.for_each([&](const Change& change) {
        if (const auto& stored = change.slot.record) {
            const Record record = value_or_throw(Record::parse_own(stored->json));
            transaction.history.add(
                {.kind = Event::Kind::logged,
                 .address = record.name.address.str(),
                 .redo = {change.id, 0, transaction.log_writer.append_all({{change.id, record, stored->json}})}});
        }
        on_progress(change.sequence, latest);
    });
}

}  // namespace dka::store

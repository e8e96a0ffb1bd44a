#include "store_parts.hpp"

namespace dka::store {

LogStanding inspect_log(Store& store) {
    Anchor& anchor = store.parts().anchor;
    const Anchor::Kept kept = anchor.read();
    LogStanding standing;
    store.read([&](const Transaction& transaction) { standing = anchor.judge(kept, transaction.log); });
    return standing;
}

LogStanding advance_log(Store& store) {
    Store::Parts& parts = store.parts();
    for (;;) {
        const Anchor::Kept kept = parts.anchor.read();
        LogStanding standing;
        std::optional<tlog::Checkpoint> fresh;
        parts.readers.lend([&](Connection& connection) {
            connection.transact(Connection::Intent::read,
                                [&] { standing = parts.anchor.judge(kept, Log(connection, parts.sealer)); });
            if (standing.halt || !standing.head) {
                return;
            }
            if (auto checkpoint = standing.head->keys->sign(standing.head->tree.head());
                !Anchor::has(kept, checkpoint)) {
                connection.await_standby();
                fresh = std::move(checkpoint);
            }
        });
        if (!fresh || parts.anchor.advance(kept, *fresh)) {
            return standing;
        }
    }
}

std::optional<Path> set_checkpoint_aside(const Location& location) {
    return Anchor(location.checkpoint_file).set_aside();
}

void begin_log(Transaction& transaction, const Domain& hostname, const std::optional<LogHead>& replaced,
               const OnProgress& on_progress) {
    transaction.log_writer.begin(hostname, replaced);
    const std::int64_t latest = transaction.records.latest_sequence();
    transaction.records.for_each([&](const Change& change) {
        if (const auto& stored = change.slot.record) {
            const Record record = value_or_throw(Record::parse_own(stored->json));
            transaction.log_writer.append_all({{change.id, record, stored->json}});
        }
        on_progress(change.sequence, latest);
    });
}

}  // namespace dka::store

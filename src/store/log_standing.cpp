#include "store_parts.hpp"

namespace dka::store {
namespace {

LogStanding standing_against(Store& store, const Anchor::Kept& kept) {
    LogStanding standing;
    store.read([&](const Transaction& transaction) { standing = store.parts().anchor.judge(kept, transaction.log); });
    return standing;
}

}  // namespace

LogStanding inspect_log(Store& store) {
    return standing_against(store, store.parts().anchor.read());
}

LogStanding advance_log(Store& store) {
    const Anchor& anchor = store.parts().anchor;
    for (;;) {
        const Anchor::Kept kept = anchor.read();
        LogStanding standing = standing_against(store, kept);
        if (standing.halt || !standing.head ||
            anchor.advance(kept, standing.head->keys->sign(standing.head->tree.head()))) {
            return standing;
        }
    }
}

void forget_unused_log(Store& store) {
    const Anchor& anchor = store.parts().anchor;
    const Anchor::Kept kept = anchor.read();
    const auto head = standing_against(store, kept).head;
    const auto newest = kept.newest.value_or(std::nullopt);
    if (newest && newest->tree.size == 0 && !(head && head->origin() == newest->origin)) {
        anchor.remove();
    }
}

void begin_log(Transaction& transaction, const Domain& hostname, const std::optional<LogHead>& replaced,
               const OnProgress& on_progress) {
    transaction.log_writer.begin(hostname, replaced);
    const std::int64_t latest = transaction.records.latest_sequence();
    transaction.records.for_each([&](const Change& change) {
        if (const auto& stored = change.slot.record) {
            transaction.log_writer.append(change.id, value_or_throw(Record::parse_own(stored->json)), stored->json);
        }
        on_progress(change.sequence, latest);
    });
}

}  // namespace dka::store

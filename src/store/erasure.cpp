#include "dka/store/erasure.hpp"

#include "database.hpp"
#include "sealer.hpp"

namespace dka::store {

Erasure::Erasure(Transaction& transaction, const Address& address, bool has_variants)
    : transaction_(transaction),
      owner_id_(has_variants ? "" : transaction.sealer.owner_id(address)),
      mailbox_id_(has_variants ? transaction.sealer.mailbox_id(address) : ""),
      history_id_(transaction.sealer.history_id(address)) {}

Erasure::Erasure(Transaction& transaction, const Domain& domain) : transaction_(transaction), domain_(domain.str()) {}

Erasure::Erasure(Transaction& transaction, const Event& replayed)
    : transaction_(transaction),
      owner_id_(replayed.redo.values.at(0)),
      mailbox_id_(replayed.redo.values.at(1)),
      domain_(replayed.redo.values.at(2)),
      history_id_(replayed.redo.values.at(3)) {}

bool Erasure::holds(const Address& address) const {
    if (!domain_.empty()) {
        return address.domain().str() == domain_;
    }
    const Sealer& sealer = transaction_.sealer;
    return owner_id_.empty() ? sealer.mailbox_id(address) == mailbox_id_ : sealer.owner_id(address) == owner_id_;
}

Erasure::Traces Erasure::remove_traces() {
    Traces traces;
    LogWriter& log = transaction_.log_writer;
    if (!owner_id_.empty()) {
        traces.tokens = transaction_.tokens.erase_all_of_owner(owner_id_);
        // This finds even a mail that no longer decrypts.
        traces.mails = transaction_.queue.erase_all_of_owner(owner_id_);
        traces.openings = log.erase_openings_of_owner(owner_id_);
    } else if (!mailbox_id_.empty()) {
        traces.tokens = transaction_.tokens.erase_all_of_mailbox(mailbox_id_);
        traces.openings = log.erase_openings_of_mailbox(mailbox_id_);
    } else {
        traces.openings = log.erase_openings_in(value_or_throw(Domain::parse(domain_)));
    }
    const auto is_erased = std::bind_front(&Erasure::holds, this);
    traces.mails += transaction_.queue.erase_if(is_erased);
    traces.members = transaction_.members.erase_addresses(history_id_, domain_);
    traces.changes = transaction_.history.erase_if(history_id_, is_erased);
    return traces;
}

void Erasure::enter_in_history(std::size_t keys) {
    transaction_.history.add({.kind = Event::Kind::erased,
                              .details = {{"domain", domain_}, {"records", std::to_string(keys)}},
                              .redo = {.values = {owner_id_, mailbox_id_, domain_, history_id_}}});
    // The journal may hold what the history has forgotten, so it must look even if no row was revised.
    transaction_.connection.run("UPDATE history SET revised_by = number WHERE number = $1",
                                {transaction_.history.head().number});
}

}  // namespace dka::store

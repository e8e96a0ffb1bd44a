#pragma once

#include "dka/store/store.hpp"

namespace dka::store {

// Removes what the store holds of an address or a domain beside its records. It knows an address by keyed hashes alone,
// so that the history can keep it, and a replay do it again.
class Erasure {
public:
    struct Traces {
        std::size_t tokens = 0;
        std::size_t mails = 0;
        std::size_t openings = 0;
        // These are changes of keys and members in the history.
        std::size_t changes = 0;
        // These members and blocks stay in force, and are known only by their hashes now.
        std::size_t members = 0;
    };

    // With variants, it is also of the spellings that differ only in case, quoting or +tag.
    Erasure(Transaction& transaction, const Address& address, bool has_variants);
    // No token says which domain it is of, so the caller erases those of the addresses that it knows.
    Erasure(Transaction& transaction, const Domain& domain);
    Erasure(Transaction& transaction, const Event& replayed);

    // The records must have been deleted first, since that leaves traces too.
    Traces remove_traces();
    void enter_in_history(std::size_t keys);

private:
    bool holds(const Address& address) const;

    Transaction& transaction_;
    // One of these three is set.
    std::string owner_id_;
    std::string mailbox_id_;
    std::string domain_;
    // It is empty for a domain.
    std::string history_id_;
};

}  // namespace dka::store

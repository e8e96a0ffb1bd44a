#pragma once

#include <thread>

#include "dka/core/registration/policy.hpp"
#include "dka/reader/requests/reader.hpp"
#include "dka/store/store.hpp"

namespace dka::members {

// What each of the operator's commands works with.
struct Context {
    store::Store& store;
    requests::Reader& reader;
    const registration::Policy& policy;
    store::Cause cause;

    // It writes under the cause, and then gives other writers their turn.
    void write(const store::Store::Work& work,
               store::Store::IfJournalFails if_journal_fails = store::Store::IfJournalFails::go_on) const {
        store.write(
            [&](store::Transaction& transaction) {
                transaction.history.set_cause(cause);
                work(transaction);
            },
            if_journal_fails);
        std::this_thread::sleep_for(store.pause_for_other_writers());
    }
};

}  // namespace dka::members

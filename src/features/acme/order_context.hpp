#pragma once

#include "client.hpp"
#include "dka/store/store.hpp"

namespace dka::acme {

// What a node needs in order to deal with the authority, once it has the lease.
struct OrderContext {
    const Settings& settings;
    store::Store& store;
    const Clock& clock;
    Client& client;
    Client::Pause pause;
    Account& account;

    template <class... Entry>
    void keep(const Entry&... entry) const {
        store.write([&](store::Transaction& transaction) { SharedState::put(transaction.notes, entry...); });
    }
};

// Each of these throws Problem, and keeps in the store what must outlast a crash.

// Makes the account one that this authority knows, with the contact of the settings.
void open_account(const OrderContext& context);
// Whether the problem is that the account is gone. If so, the next `open_account` makes another.
bool forget_account_if_gone(Account& account, const Problem& problem);

// Puts a new certificate in `managed`.
void order_certificate(const OrderContext& context, const std::string& name, ManagedName& managed);

// These two throw no Problem, but say in `managed` when to ask again. The first sets its time of renewal too.
void ask_when_to_renew(const OrderContext& context, const std::string& name, ManagedName& managed);
void revoke_leaked_certificate(const OrderContext& context, const std::string& name, ManagedName& managed);

}  // namespace dka::acme

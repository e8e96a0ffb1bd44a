#include "dka/base/base/quota.hpp"

namespace dka {

bool Quota::admits(const ClientId& client, Taken taken, std::size_t amount) const {
    if (!client.is_exempt && taken.by_client > 0 && taken.by_client + amount > shares.per_client) {
        report_limit(client_limit, client.name, {{"scope", "client"}});
        return false;
    }
    if (taken.overall + amount > shares.overall) {
        report_limit(overall_limit, client.name, {{"scope", "all"}});
        return false;
    }
    return true;
}

QuotaTracker::Claim QuotaTracker::claim(const Quota& quota, const ClientId& client, std::size_t amount,
                                        const void* item) {
    {
        const std::lock_guard lock(mutex_);
        const auto known = accounts_.find(client.name);
        const bool has_account = known != accounts_.end();
        const bool is_paid = has_account && item != nullptr && known->second.claims_by_item.contains(item);
        if (!is_paid && !quota.admits(client, {taken_, has_account ? known->second.taken : 0}, amount)) {
            return nullptr;
        }
        Account& account = accounts_[client.name];
        ++account.claims_by_item[item];
        account.taken += is_paid ? 0 : amount;
        taken_ += is_paid ? 0 : amount;
    }
    return {this, [name = client.name, amount, item](QuotaTracker* self) { self->give_back(name, amount, item); }};
}

void QuotaTracker::give_back(const std::string& client, std::size_t amount, const void* item) {
    const std::lock_guard lock(mutex_);
    Account& account = accounts_.at(client);
    const bool was_last = --account.claims_by_item.at(item) == 0;
    if (was_last || item == nullptr) {
        account.taken -= amount;
        taken_ -= amount;
    }
    if (was_last) {
        account.claims_by_item.erase(item);
    }
    if (account.claims_by_item.empty()) {
        accounts_.erase(client);
    }
}

}  // namespace dka

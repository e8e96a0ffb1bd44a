#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "dka/base/base/limits.hpp"

// Everything that is scarce is shared out the same way, so that no one client can take it from the rest.
namespace dka {

struct ClientId {
    // For a connection, it is an IPv4 address or the /64 of an IPv6 one.
    std::string name;
    // It speaks for many, so it is held only to what all may have together.
    bool is_exempt = false;
};

struct Shares {
    std::size_t overall = 0;
    std::size_t per_client = 0;

    static constexpr Shares in_eighths(std::size_t overall) { return {overall, overall / 8}; }

    std::size_t of(const ClientId& client) const { return client.is_exempt ? overall : per_client; }
};

// How much of something is taken.
struct Taken {
    std::size_t overall = 0;
    std::size_t by_client = 0;
};

struct Quota {
    Shares shares;
    // A refusal is reported as the first if the whole is used up, and as the second if the client's share is.
    Limit overall_limit;
    Limit client_limit = overall_limit;

    // Reports a refusal. A client that has nothing may exceed its share, or a large item could never get in.
    bool admits(const ClientId& client, Taken taken, std::size_t amount = 1) const;
};

// Keeps count for a quota of something that is held for a while. Any thread may call it, and it must outlive its
// claims.
class QuotaTracker {
public:
    // The amount is free again once every copy is destroyed.
    using Claim = std::shared_ptr<void>;

    // Gives null if the quota refuses. A client pays only once for the same `item`, however many claims it has on it.
    Claim claim(const Quota& quota, const ClientId& client, std::size_t amount = 1, const void* item = nullptr);

private:
    struct Account {
        std::size_t taken = 0;
        std::map<const void*, std::size_t> claims_by_item;
    };

    void give_back(const std::string& client, std::size_t amount, const void* item);

    std::mutex mutex_;
    std::size_t taken_ = 0;
    std::map<std::string, Account> accounts_;
};

}  // namespace dka

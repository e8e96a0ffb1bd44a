#pragma once

#include <map>
#include <string>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/store/notes.hpp"

// What the nodes share through the store, which encrypts it.
namespace dka::acme {

// No limit of Let's Encrypt lasts longer.
constexpr Seconds longest_retry_after = std::chrono::days(7);

// A run of failures, and when to try again.
struct Backoff {
    std::int64_t refusals = 0;
    // Since the last refusal.
    std::int64_t outages = 0;
    std::string reason;
    Time failed_at;
    Time retry_at;
    // The authority's Retry-After, which nothing shortens.
    Time not_before;

    // Each waits longer than the last, up to an hour where the authority is out of reach, and a day where it said no.
    void note_outage(std::string why, Time now, Seconds retry_after);
    void note_refusal(std::string why, Time now, Seconds retry_after);
    // For an operator who may have mended the cause. However often, it stays within five failed validations an hour.
    void hurry();
    // A failure that is dated in the future comes of a wrong clock, and holds nothing up.
    bool is_waiting(Time now) const { return now < retry_at && !is_in_the_future(failed_at, now); }
};

struct Account {
    std::string directory;
    // In PEM.
    std::string key;
    // Empty until the authority has it.
    std::string url;
    std::string contact;
    bool is_leaked = false;
    // Failures that are not any one name's.
    Backoff backoff;
};

// All about one name.
struct ManagedName {
    // In PEM; empty until it has a certificate.
    std::string chain;
    std::string key;
    // That of the authority which it is from.
    std::string directory;
    bool is_leaked = false;
    Time obtained_at;
    Time expires_at;
    Time renew_at;
    // When to ask for renewal information (RFC 9773), and how many tries have failed.
    Time ask_at;
    std::int64_t failed_asks = 0;
    // Of an order that may have been fulfilled. Fetching that costs nothing, where another would count against a limit.
    std::string order_url;
    std::string order_key;
    Backoff backoff;
    // One that has been replaced, and is still to be revoked.
    std::string leaked_chain;
    std::string leaked_key;
};

struct Challenge {
    // In PEM; empty if there is none.
    std::string certificate;
    std::string key;
};

struct SharedState {
    // Rises with each change.
    std::int64_t revision = -1;
    Account account;
    std::map<std::string, ManagedName> managed_names;
    Challenge challenge;

    static std::int64_t revision_in(const store::Notes& notes);
    static SharedState read(const store::Notes& notes, const std::vector<std::string>& names);

    static void put(store::Notes& notes, const Account& account);
    static void put(store::Notes& notes, const std::string& name, const ManagedName& managed);
    static void put(store::Notes& notes, const Challenge& challenge);
    // The account will be closed, and each certificate replaced and revoked. Returns whether there is an account.
    static bool mark_leaked(store::Notes& notes, const std::vector<std::string>& names);

    // What keeps the name from its next certificate, if anything does.
    const Backoff* backoff_of(const std::string& name) const;
};

}  // namespace dka::acme

#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "dka/base/base/live.hpp"
#include "dka/base/base/workers.hpp"
#include "dka/core/delivery/transport.hpp"
#include "dka/formats/message/dkim.hpp"
#include "dka/net/io/fair_pool.hpp"
#include "dka/net/io/task_group.hpp"
#include "dka/store/store.hpp"

namespace dka::outbox {

struct Settings {
    std::shared_ptr<delivery::Transport> transport;
    message::dkim::Signer signer;
    // The envelope sender of our own letters.
    std::string sender;
    // Keeps mail for the postmaster that cannot be forwarded, and returns whether there was room.
    std::function<bool(std::string_view message)> keep_for_postmaster;
    // Those that mail can go to, whose MTA-STS policies are kept fresh.
    std::vector<Domain> domains;
    message::dkim::Route route = message::dkim::Route::direct;
};

// Soon at first, and every four minutes at most while a token could be waiting out a greylist.
Seconds retry_delay(std::int64_t failed_attempts, Seconds age);

// Delivers the store's queue. A mail leaves the queue only after its delivery, so a crash may repeat one but loses
// none.
class Outbox {
public:
    // The transport must be on `loop`.
    // `node` names this process among those that share the store, and stays the same when it restarts.
    Outbox(store::Store& store, net::Loop& loop, const Live<Settings>& settings, const Clock& clock, std::string node);
    // Gives deliveries that have begun a few seconds, and leaves the rest in the queue.
    ~Outbox();

    // New mail is in the queue.
    void wake();

private:
    struct Held {
        store::Priority priority;
        Domain domain;
    };
    struct Attempt {
        store::QueuedMail queued;
        // Absent if it was never begun.
        std::optional<delivery::Delivery> delivery;
        Steady::time_point claimed_at = Steady::now();
    };

    Routine::Pause dispatch();
    net::Task<void> keep_policies_fresh();
    store::Wanted room_for(store::Priority priority) const;
    bool has_work(Time now);
    void record_attempts(store::Transaction& transaction, Time now) const;
    // It returns the ids of the mail that has expired.
    std::vector<std::string> keep_up(store::Transaction& transaction, Time now) const;
    std::vector<store::QueuedMail> claim(store::Queue& queue, Time now) const;
    void start(store::QueuedMail queued);
    bool was_dropped(const Attempt& attempt) const;
    net::Task<void> carry_out(Attempt attempt);
    net::Task<std::optional<delivery::Delivery>> deliver_in_turn(const Attempt& attempt);
    void collect_attempts();
    net::Task<delivery::Delivery> deliver(const store::OutgoingMail& mail);
    net::Task<delivery::Delivery> forward_to_postmaster(const store::OutgoingMail& mail, const Settings& settings);

    store::Store& store_;
    net::Loop& loop_;
    const Live<Settings>& settings_;
    const Clock& clock_;
    std::string node_;

    // The dispatcher's own.
    std::map<std::string, Held> in_hand_;
    std::vector<Attempt> unrecorded_;
    bool has_released_ = false;
    bool has_delivered_ = false;
    Steady::time_point next_upkeep_;
    Time started_at_ = clock_.now();

    std::mutex mutex_;
    std::vector<Attempt> finished_;
    std::atomic<bool> is_stopping_ = false;
    std::atomic<bool> is_cancelling_ = false;
    // Mail that anyone can cause has the second to itself, so a flood of it cannot hold up the rest.
    std::array<net::FairPool, 2> pools_;
    // These sign, and wait for the store and the disk.
    Workers helpers_{"outbox-work", 4};
    std::optional<net::TaskGroup> deliveries_{loop_};
    std::optional<net::TaskGroup> refresher_{loop_};
    std::unique_ptr<Routine> dispatcher_;
};

}  // namespace dka::outbox

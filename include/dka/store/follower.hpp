#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>

#include "dka/base/base/workers.hpp"
#include "dka/store/store.hpp"

namespace dka::store {

class IdFilter;

// Follows the history, whichever process adds to it, and tells the rest of the daemon. It also knows which records
// cannot exist. Only `step` waits on the database.
class Follower {
public:
    // None of these may wait, as lookups trust their cache only while the follower keeps up.
    struct Listener {
        // It gets a record's id, and its caseless id if that is another.
        std::function<void(std::string_view id)> on_change;
        // Anything may have changed.
        std::function<void()> on_reset;
        // It gets each event once, also from while no daemon ran. After a crash, the last second's may come again.
        std::function<void(const Event&)> on_event;
        // There have been changes. It is called at most five times a second, to wake those who do slow work.
        std::function<void()> on_news;
    };

    Follower(Store& store, Listener listener);
    ~Follower();

    // One thread calls it again and again.
    Routine::Pause step();
    // This is the last call of that thread, so that nothing comes twice after a restart.
    void finish();

    // For a change that this process has committed, which must show before the history brings it.
    void notice(const RecordName& name);

    // Every change older than this has been passed on.
    Steady::duration lag(Steady::time_point now) const { return now - confirmed_at_.load(); }
    // The last attempt to read the history failed.
    bool is_cut_off() const { return is_cut_off_; }
    // False only if there was no such record, as of `lag` ago.
    bool may_exist(std::string_view id) const;

    // A daemon that starts goes on behind this row.
    static void save_position(Transaction& transaction, std::int64_t number);

private:
    bool follow();
    void start_afresh(std::int64_t latest_sequence);
    void empty_filter(std::int64_t latest_sequence);
    bool fill_filter();
    void pass_on(std::string_view id);
    void save_position();

    Store& store_;
    Listener listener_;
    std::atomic<Steady::time_point> confirmed_at_{Steady::now() - std::chrono::hours(1)};
    std::atomic<bool> is_cut_off_ = false;

    mutable std::mutex mutex_;
    std::unique_ptr<IdFilter> filter_;
    bool is_filter_whole_ = false;

    // The rest is the thread's own.
    std::optional<std::int64_t> position_;
    // It is the latest change of a record that memory accounts for, unless memory is not to be trusted.
    std::optional<std::int64_t> sequence_;
    std::string server_;
    std::string filled_up_to_;
    bool has_news_ = false;
    Steady::time_point told_at_;
    std::int64_t saved_position_ = 0;
    Steady::time_point saved_at_;
};

}  // namespace dka::store

#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>

#include "dka/base/base/workers.hpp"
#include "dka/store/store.hpp"

namespace dka::store {

class IdFilter;

// Follows the change feed on a thread of its own, so that a cache knows what is stale and what cannot exist. No call
// waits on the database.
class Watch {
public:
    struct Listener {
        std::function<void(std::string_view id)> on_change;
        // Anything may have changed.
        std::function<void()> on_reset;
    };

    Watch(Store& store, Listener listener);
    ~Watch();

    // For a change that this process has committed, which must show before the feed brings it.
    void notice(const RecordName& name);

    // Every change older than this has been passed on.
    Steady::duration lag(Steady::time_point now) const { return now - confirmed_at_.load(); }
    // The last attempt to read the feed failed.
    bool is_cut_off() const { return is_cut_off_; }
    // False only if there was no such record, as of `lag` ago.
    bool may_exist(std::string_view id) const;

private:
    Routine::Pause step();
    bool follow();
    bool fill_filter();
    void pass_on(std::string_view id);

    Store& store_;
    Listener listener_;
    std::atomic<Steady::time_point> confirmed_at_{Steady::now() - std::chrono::hours(1)};
    std::atomic<bool> is_cut_off_ = false;

    mutable std::mutex mutex_;
    std::unique_ptr<IdFilter> filter_;
    bool is_filter_whole_ = false;

    // The thread's own.
    std::optional<std::int64_t> position_;
    std::string history_;
    std::string filled_up_to_;
    Routine routine_;
};

}  // namespace dka::store

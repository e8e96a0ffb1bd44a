#pragma once

#include <list>

#include "dka/base/base/live.hpp"
#include "dka/base/base/workers.hpp"
#include "dka/features/keylog/settings.hpp"
#include "dka/store/log_status.hpp"

namespace dka::keylog {

class Witness;

// A checkpoint that may be shown to the world.
struct Edition {
    std::shared_ptr<const store::LogKeys> keys;
    tlog::Checkpoint checkpoint;
    mutable tlog::TileCache tiles;
};

// Follows the log's head on a thread of its own, and signs what has been committed and extends all that it has signed
// before. Any thread may call it, and no call waits on the store.
class CheckpointSigner {
public:
    struct View {
        // Null until the first is ready, and while the log is halted.
        std::shared_ptr<const Edition> edition;
        bool is_halted = false;
        // The last that was known; empty if there has never been a log.
        std::string log_key;
    };

    // Its first look at the store is done when it returns.
    CheckpointSigner(store::Store& store, Witnessing witnessing);
    ~CheckpointSigner();

    std::shared_ptr<const View> view() const { return view_.get(); }
    // The head may have moved.
    void wake();
    void set_witnessing(Witnessing witnessing);
    // For Prometheus; empty if there is no log.
    std::string gauges() const;

private:
    Routine::Pause step();
    void take_up_witnesses();
    void follow_head();
    void take_up(const store::LogStatus& next);
    void offer_head();
    bool is_overtaken() const;
    bool has_all_answers() const;
    void publish();
    void withdraw();

    store::Store& store_;
    Live<View> view_{{}};
    std::atomic<Steady::time_point> confirmed_at_{Steady::now()};
    std::atomic<bool> has_news_ = false;

    mutable std::mutex mutex_;
    std::optional<Witnessing> next_witnessing_;
    // Only the thread changes the list.
    std::list<Witness> witnesses_;

    // The thread's own.
    bool has_looked_ = false;
    store::LogStatus status_;
    Steady::time_point followed_at_;
    std::shared_ptr<const tlog::Checkpoint> offered_;
    Steady::time_point offered_at_;
    bool is_collecting_ = false;
    std::optional<Routine> routine_;
};

}  // namespace dka::keylog

#pragma once

#include <condition_variable>
#include <list>
#include <mutex>

#include <boost/asio/cancellation_signal.hpp>

#include "dka/net/io/loop.hpp"

namespace dka::net {

// Tasks on a loop that end together. Its calls are for other threads than the loop's.
class TaskGroup {
public:
    explicit TaskGroup(Loop& loop) : loop_(loop) {}
    // Cancels the tasks that are left, and waits for them. In a cancelled task, the next co_await throws.
    ~TaskGroup();

    // The task must catch its own failures, as nothing else reports them.
    void spawn(Task<void> task);
    // Returns once no task is left, or the time is up.
    void wait_for(Seconds timeout);

private:
    Task<void> cancel_all();

    Loop& loop_;
    // Only the loop's thread touches these.
    std::list<boost::asio::cancellation_signal> signals_;
    std::mutex mutex_;
    std::condition_variable has_ended_;
    std::size_t running_ = 0;
};

}  // namespace dka::net

#pragma once

#include <functional>
#include <list>
#include <memory>
#include <optional>

#include <boost/asio/executor_work_guard.hpp>

#include "dka/net/io/task.hpp"

namespace dka::net {

// An io_context on a thread of its own, which stops gently.
class Loop {
public:
    explicit Loop(const char* name, Urgency urgency = Urgency::normal);
    ~Loop();

    // Any thread may call these four.
    Executor executor() { return context_.get_executor(); }
    void post(std::function<void()> job);
    // What the task throws is logged.
    void spawn(Task<void> task);
    // Stops accepting and ends idle connections. The others get a few seconds to finish.
    void drain();

    // These block, so they are for other threads than the loop's. What the task throws comes back to the caller.
    void wait_for(Task<void> task);
    template <class T>
    T wait_for(Task<T> task) {
        std::optional<T> result;
        wait_for(keep_result(std::move(task), result));
        return std::move(*result);
    }
    // Drains, and waits for the last task to end.
    void finish();

    // The rest is for the loop's own thread. The closing time is set when draining begins.
    std::optional<Steady::time_point> closing_time() const { return closing_time_; }
    // `listener` is called then, unless the subscription has been destroyed.
    using Subscription = std::shared_ptr<void>;
    Subscription on_drain(std::function<void()> listener);

private:
    template <class T>
    static Task<void> keep_result(Task<T> task, std::optional<T>& result) {
        result.emplace(co_await std::move(task));
    }

    std::optional<Steady::time_point> closing_time_;
    std::list<std::function<void()>> drain_listeners_;
    boost::asio::io_context context_{1};
    // Asio opens its descriptors with the first timer or socket. Later there may be none left, and a listener that
    // hands a connection to this loop would end on the exception.
    Timer first_timer_{context_.get_executor()};
    boost::asio::executor_work_guard<Executor> is_open_{context_.get_executor()};
    std::jthread thread_;
};

}  // namespace dka::net

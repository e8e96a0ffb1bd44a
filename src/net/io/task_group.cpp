#include "dka/net/io/task_group.hpp"

#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/post.hpp>

namespace dka::net {

TaskGroup::~TaskGroup() {
    loop_.wait_for(cancel_all());
    std::unique_lock lock(mutex_);
    has_ended_.wait(lock, [this] { return running_ == 0; });
}

void TaskGroup::spawn(Task<void> task) {
    const std::lock_guard lock(mutex_);
    boost::asio::post(loop_.executor(), [this, task = std::move(task)]() mutable {
        const auto signal = signals_.emplace(signals_.end());
        const auto forget = [this, signal] {
            signals_.erase(signal);
            const std::lock_guard counting(mutex_);
            --running_;
            has_ended_.notify_all();
        };
        // The signal must outlast the completion handler that is bound to it.
        const auto on_end = [this, forget](const std::exception_ptr& /*cancellation*/) { loop_.post(forget); };
        boost::asio::co_spawn(loop_.executor(), std::move(task),
                              boost::asio::bind_cancellation_slot(signal->slot(), on_end));
    });
    ++running_;
}

void TaskGroup::wait_for(Seconds timeout) {
    std::unique_lock lock(mutex_);
    has_ended_.wait_for(lock, timeout, [this] { return running_ == 0; });
}

Task<void> TaskGroup::cancel_all() {
    for (boost::asio::cancellation_signal& signal : signals_) {
        signal.emit(boost::asio::cancellation_type::terminal);
    }
    co_return;
}

}  // namespace dka::net

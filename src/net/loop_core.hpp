#pragma once

#include <atomic>
#include <mutex>
#include <optional>
#include <thread>
#include <unordered_set>

#include <boost/asio/post.hpp>

#include "dka/net/stream.hpp"

namespace dka::net {

// Asio runs the coroutines, and between them the thread sleeps in epoll. Only `post` is for other threads.
struct Loop::Core {
    Core();

    void run();

    template <class Job>
    void post(Job job) {
        const std::lock_guard lock(posting);
        boost::asio::post(context, std::move(job));
        ring();
    }

    std::unordered_set<Stream*> streams;
    // Each sweep interrupts their waits.
    std::unordered_set<Watched*> listeners;
    // Set when draining begins.
    std::optional<Steady::time_point> closing_time;
    Steady::time_point next_sweep;
    Descriptor epoll;
    boost::asio::io_context context{1};
    // The job may be the loop's last, and the loop must outlast the call that has posted it.
    std::mutex posting;
    std::jthread thread;

private:
    void ring();
    void take_events(Steady::time_point until);
    void sweep(Steady::time_point now);

    Descriptor bell_;
    std::atomic<bool> is_asleep_ = false;
};

}  // namespace dka::net

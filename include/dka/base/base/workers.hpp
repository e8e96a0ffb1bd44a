#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace dka {

// When the processor is short, background threads give way to those that answer lookups.
enum class Urgency { normal, background };

// Threads for work that would stall an event loop, started as they are needed. Each job belongs to a connection or a
// delivery, and those are limited, so the queue needs no limit of its own. The destructor runs what is still queued.
class Workers {
public:
    Workers(const char* name, std::size_t most_threads, Urgency urgency = Urgency::background);
    ~Workers();

    void post(std::function<void()> job);

private:
    void add_thread();
    void work();

    const char* name_;
    std::size_t most_threads_;
    Urgency urgency_;
    std::mutex mutex_;
    std::condition_variable wake_;
    std::deque<std::function<void()>> jobs_;
    std::size_t busy_threads_ = 0;
    bool stopping_ = false;
    std::vector<std::jthread> threads_;
};

// A thread with a name that shows in top and gdb.
std::jthread start_thread(const char* name, std::function<void()> body, Urgency urgency = Urgency::normal);

// Runs a step again and again on a thread of its own. The step returns how long to pause; if it throws, the failure is
// logged and it runs again in a second.
class Routine {
public:
    using Pause = std::chrono::milliseconds;

    Routine(const char* name, std::function<Pause()> step);
    ~Routine();

    // Cuts the current or next pause short.
    void wake();

private:
    void run(const char* name, const std::function<Pause()>& step);

    std::mutex mutex_;
    std::condition_variable changed_;
    bool woken_ = false;
    bool stopping_ = false;
    std::jthread thread_;
};

}  // namespace dka

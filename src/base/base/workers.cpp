#include "dka/base/base/workers.hpp"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include "dka/base/base/log.hpp"

namespace dka {

std::jthread start_thread(const char* name, std::function<void()> body, Urgency urgency) {
    return std::jthread([name, urgency, body = std::move(body)] {
        // On Linux, this sets the priority of the calling thread alone, relative to that of the main one.
        if (urgency == Urgency::background) {
            ::setpriority(PRIO_PROCESS, 0, ::getpriority(PRIO_PROCESS, ::getpid()) + 5);
        }
        pthread_setname_np(pthread_self(), name);
        body();
    });
}

Workers::Workers(const char* name, std::size_t most_threads, Urgency urgency)
    : name_(name), most_threads_(most_threads), urgency_(urgency) {
    add_thread();
}

void Workers::add_thread() {
    threads_.push_back(start_thread(name_, [this] { work(); }, urgency_));
}

Workers::~Workers() {
    {
        const std::lock_guard lock(mutex_);
        stopping_ = true;
    }
    wake_.notify_all();
}

void Workers::post(std::function<void()> job) {
    {
        const std::lock_guard lock(mutex_);
        jobs_.push_back(std::move(job));
        try {
            if (!stopping_ && threads_.size() < std::min(most_threads_, busy_threads_ + jobs_.size())) {
                add_thread();
            }
        } catch (const std::system_error& failure) {
            // The threads that there are will get to the job.
            log::debug("cannot start another thread for {}: {}", name_, failure.what());
        }
    }
    wake_.notify_one();
}

void Workers::work() {
    for (std::unique_lock lock(mutex_);; --busy_threads_) {
        wake_.wait(lock, [this] { return stopping_ || !jobs_.empty(); });
        if (jobs_.empty()) {
            return;
        }
        auto job = std::move(jobs_.front());
        jobs_.pop_front();
        ++busy_threads_;
        lock.unlock();
        try {
            job();
        } catch (const std::exception& failure) {
            log::error("a background job failed: {}", failure.what());
        }
        job = nullptr;
        lock.lock();
    }
}

Routine::Routine(const char* name, std::function<Pause()> step)
    : thread_(start_thread(name, [this, name, step = std::move(step)] { run(name, step); })) {}

Routine::~Routine() {
    {
        const std::lock_guard lock(mutex_);
        stopping_ = true;
    }
    changed_.notify_one();
}

void Routine::wake() {
    {
        const std::lock_guard lock(mutex_);
        woken_ = true;
    }
    changed_.notify_one();
}

void Routine::run(const char* name, const std::function<Pause()>& step) {
    log::Throttle throttle;
    for (;;) {
        Pause pause(1000);
        try {
            pause = step();
        } catch (const std::exception& failure) {
            if (throttle.allows()) {
                log::error("{}: {}", name, failure.what());
            }
        }
        std::unique_lock lock(mutex_);
        changed_.wait_for(lock, pause, [this] { return woken_ || stopping_; });
        if (stopping_) {
            return;
        }
        woken_ = false;
    }
}

}  // namespace dka

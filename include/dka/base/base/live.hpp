#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>

namespace dka {

// A value that a reload replaces while other threads use it. Work in hand keeps the value that it began with.
template <class T>
class Live {
public:
    explicit Live(T value) : value_(std::make_shared<const T>(std::move(value))) {}

    std::shared_ptr<const T> get() const {
        const std::lock_guard lock(mutex_);
        return value_;
    }

    void set(T value) {
        auto next = std::make_shared<const T>(std::move(value));
        const std::lock_guard lock(mutex_);
        value_.swap(next);
        ++generation_;
    }

    // It rises with each `set`.
    std::uint64_t generation() const { return generation_; }

    // One thread's view, which takes the lock only after a change.
    class View {
    public:
        explicit View(const Live& live) : live_(live) {}

        // Valid until the next call.
        const T& current() {
            const std::uint64_t generation = live_.generation_.load(std::memory_order_acquire);
            if (generation != generation_) {
                value_ = live_.get();
                generation_ = generation;
            }
            return *value_;
        }

    private:
        const Live& live_;
        std::shared_ptr<const T> value_;
        std::uint64_t generation_ = 0;
    };

private:
    mutable std::mutex mutex_;
    std::shared_ptr<const T> value_;
    std::atomic<std::uint64_t> generation_ = 1;
};

}  // namespace dka

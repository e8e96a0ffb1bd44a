#include "dka/net/io/loop.hpp"

#include <future>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/use_future.hpp>

#include "dka/base/base/log.hpp"

namespace dka::net {
namespace {

constexpr Seconds drain_time(5);

}  // namespace

Loop::Loop(const char* name, Urgency urgency) : thread_(start_thread(name, [this] { context_.run(); }, urgency)) {}

// NOLINTNEXTLINE(bugprone-exception-escape): if the thread cannot be joined, nothing is left but to terminate.
Loop::~Loop() {
    finish();
}

void Loop::post(std::function<void()> job) {
    boost::asio::post(context_, std::move(job));
}

void Loop::spawn(Task<void> task) {
    boost::asio::co_spawn(executor(), std::move(task), [](const std::exception_ptr& thrown) {
        try {
            if (thrown) {
                std::rethrow_exception(thrown);
            }
        } catch (const std::exception& failure) {
            log::error("a connection ended on an internal error: {}", failure.what());
        }
    });
}

void Loop::wait_for(Task<void> task) {
    boost::asio::co_spawn(executor(), std::move(task), boost::asio::use_future).get();
}

void Loop::drain() {
    post([this] {
        closing_time_ = closing_time_.value_or(Steady::now() + drain_time);
        for (const auto& listener : drain_listeners_) {
            listener();
        }
        is_open_.reset();
    });
}

void Loop::finish() {
    if (thread_.joinable()) {
        drain();
        thread_.join();
    }
}

Loop::Subscription Loop::on_drain(std::function<void()> listener) {
    const auto place = drain_listeners_.insert(drain_listeners_.end(), std::move(listener));
    return {this, [place](Loop* loop) { loop->drain_listeners_.erase(place); }};
}

}  // namespace dka::net

#pragma once

#include <optional>
#include <utility>

#include <boost/asio/awaitable.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_awaitable.hpp>

#include "dka/net/loop.hpp"

// How a coroutine waits. All of it is for the loop's own thread.
namespace dka::net {

using Executor = boost::asio::io_context::executor_type;

template <class T>
using Task = boost::asio::awaitable<T, Executor>;

class Wakeup {
public:
    Task<void> wait();
    // The coroutine goes on once the caller has returned to the loop. Returns whether one was waiting.
    bool fire(Loop::Core& loop);

private:
    std::optional<boost::asio::async_result<boost::asio::use_awaitable_t<Executor>, void()>::handler_type> waiting_;
};

// A socket that the loop watches. It stays watched between two waits of one kind, so that the next request on a
// connection costs no system call to wait for.
class Watched {
public:
    enum class For { nothing, reading, writing };

    Watched(Loop::Core& loop, Descriptor socket) : loop_(loop), socket_(std::move(socket)) {}
    Watched(const Watched&) = delete;
    ~Watched();

    int get() const { return socket_.get(); }

    // Until it is ready for that, or `interrupt` is called.
    Task<void> wait(For purpose);
    bool interrupt() { return wakeup_.fire(loop_); }
    // For the loop.
    void on_ready();

private:
    bool watch(For purpose);

    Loop::Core& loop_;
    Descriptor socket_;
    For purpose_ = For::nothing;
    Wakeup wakeup_;
};

}  // namespace dka::net

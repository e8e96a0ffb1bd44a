#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <utility>

#include <boost/asio/awaitable.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/workers.hpp"

// Asio's types as dkad uses them, and how a coroutine waits for another thread.
//
// GCC 12 destroys a lambda or an aggregate twice if it is a temporary in a co_await expression, so give those a name.
// It can also miscompile a short coroutine that awaits in the condition of an `if`.
namespace dka::net {

using Executor = boost::asio::io_context::executor_type;
using Socket = boost::asio::basic_stream_socket<boost::asio::ip::tcp, Executor>;
using Timer = boost::asio::basic_waitable_timer<Steady, boost::asio::wait_traits<Steady>, Executor>;
using ErrorCode = boost::system::error_code;

template <class T>
using Task = boost::asio::awaitable<T, Executor>;

// These two are completion tokens. With the first, an error is thrown.
inline constexpr boost::asio::use_awaitable_t<Executor> use_task;

inline auto use_task_with(ErrorCode& error) {
    return boost::asio::redirect_error(use_task, error);
}

// It points to a flag that is set if the coroutine is cancelled.
using Waiting = std::shared_ptr<const std::atomic<bool>>;

// Calls `start`, and goes on once every copy of the handle that it was given is gone. So work on another thread
// cannot leave a coroutine waiting, even by throwing.
Task<void> wait_for(const std::function<void(Waiting)>& start);

// Runs work that would stall the loop. What it throws comes back to the coroutine.
Task<void> run_on(Workers& workers, std::function<void()> work);
Task<void> run_on(Workers& workers, std::function<void(const std::atomic<bool>& is_cancelled)> work);

}  // namespace dka::net

#pragma once

#include <optional>
#include <thread>
#include <unordered_set>

#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>

#include "dka/net/stream.hpp"

namespace dka::net {

using Timer = boost::asio::basic_waitable_timer<Steady, boost::asio::wait_traits<Steady>, Executor>;

constexpr boost::asio::use_awaitable_t<Executor> awaited;

// Touched only on the loop's own thread.
struct Loop::Core {
    std::unordered_set<Stream*> streams;
    std::unordered_set<Socket*> listeners;
    // Set when draining begins.
    std::optional<Steady::time_point> closing_time;
    boost::asio::io_context context{1};
    Timer sweeper{context.get_executor()};
    std::jthread thread;
};

}  // namespace dka::net

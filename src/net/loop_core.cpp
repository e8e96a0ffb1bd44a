#include "loop_core.hpp"

#include <boost/asio/executor_work_guard.hpp>
#include <sys/epoll.h>
#include <sys/eventfd.h>

namespace dka::net {

Loop::Core::Core() : epoll(::epoll_create1(EPOLL_CLOEXEC)), bell_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
    // Each ring is an edge, so the bell need never be read.
    epoll_event event{.events = EPOLLIN | EPOLLET, .data = {.ptr = nullptr}};
    if (!epoll || !bell_ || ::epoll_ctl(epoll.get(), EPOLL_CTL_ADD, bell_.get(), &event) != 0) {
        throw Failure("cannot start an event loop: {}", system_error_text());
    }
}

// The context stops once this guard and the last coroutine have gone.
void Loop::Core::run() {
    auto guard = boost::asio::make_work_guard(context);
    while (!context.stopped()) {
        is_asleep_ = true;
        // What was posted just before that has not rung.
        take_events(context.poll_one() == 0 ? next_sweep : Steady::time_point());
        is_asleep_ = false;
        if (const auto now = Steady::now(); now >= next_sweep) {
            sweep(now);
        }
        context.poll();
        if (closing_time && streams.empty()) {
            guard.reset();
        }
    }
}

void Loop::Core::ring() {
    if (is_asleep_.exchange(false)) {
        ::eventfd_write(bell_.get(), 1);
    }
}

// No coroutine runs in here, so every socket that an event names is still there.
void Loop::Core::take_events(Steady::time_point until) {
    std::array<epoll_event, 128> events;  // NOLINT(cppcoreguidelines-pro-type-member-init): the kernel fills it
    const auto patience = std::chrono::ceil<std::chrono::milliseconds>(until - Steady::now()).count();
    const int count =
        ::epoll_wait(epoll.get(), events.data(), events.size(), static_cast<int>(std::max<std::int64_t>(patience, 0)));
    for (const epoll_event& event : std::span(events).first(std::max(count, 0))) {
        if (event.data.ptr != nullptr) {
            static_cast<Watched*>(event.data.ptr)->on_ready();
        }
    }
}

void Loop::Core::sweep(Steady::time_point now) {
    for (Stream* stream : streams) {
        stream->sweep(now);
    }
    for (Watched* listener : listeners) {
        listener->interrupt();
    }
    next_sweep = now + std::chrono::milliseconds(closing_time ? 20 : 500);
}

}  // namespace dka::net

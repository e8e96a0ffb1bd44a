#include "dka/net/watched.hpp"

#include <sys/epoll.h>

#include "loop_core.hpp"

namespace dka::net {

Task<void> Wakeup::wait() {
    static constexpr boost::asio::use_awaitable_t<Executor> awaited;
    return boost::asio::async_initiate<decltype(awaited), void()>(
        [this](auto handler) { waiting_.emplace(std::move(handler)); }, awaited);
}

bool Wakeup::fire(Loop::Core& loop) {
    if (!waiting_) {
        return false;
    }
    boost::asio::post(loop.context, [handler = std::move(*waiting_)]() mutable { handler(); });
    waiting_.reset();
    return true;
}

// Closing it would not do while a process that is being spawned has a copy.
Watched::~Watched() {
    watch(For::nothing);
}

Task<void> Watched::wait(For purpose) {
    if (!watch(purpose)) {
        throw Failure("cannot watch a socket: {}", system_error_text());
    }
    return wakeup_.wait();
}

// If its coroutine is busy with something else, the loop would hear of it again and again.
void Watched::on_ready() {
    if (!wakeup_.fire(loop_)) {
        watch(For::nothing);
    }
}

bool Watched::watch(For purpose) {
    const For before = std::exchange(purpose_, purpose);
    const int operation =
        before == For::nothing ? EPOLL_CTL_ADD : (purpose == For::nothing ? EPOLL_CTL_DEL : EPOLL_CTL_MOD);
    epoll_event event{.events = purpose == For::writing ? EPOLLOUT : EPOLLIN, .data = {.ptr = this}};
    return purpose == before || ::epoll_ctl(loop_.epoll.get(), operation, socket_.get(), &event) == 0;
}

}  // namespace dka::net

#include "dka/net/loop.hpp"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/redirect_error.hpp>
#include <sys/socket.h>

#include "dka/base/log.hpp"
#include "dka/base/workers.hpp"
#include "dka/net/tls_memory.hpp"
#include "loop_core.hpp"

namespace dka::net {
namespace {

namespace asio = boost::asio;
using namespace std::chrono_literals;

constexpr auto drain_time = 5s;

Task<void> sweep_deadlines(Loop::Core& core) {
    boost::system::error_code woken_early;
    while (!core.closing_time || !core.streams.empty()) {
        const auto now = Steady::now();
        for (Stream* stream : core.streams) {
            stream->sweep(now);
        }
        core.sweeper.expires_after(core.closing_time ? 20ms : 500ms);
        co_await core.sweeper.async_wait(asio::redirect_error(awaited, woken_early));
    }
}

class Acceptor {
public:
    Acceptor(Loop& loop, Descriptor listener, std::vector<Loop*> servers, Loop::Accepted accepted)
        : loop_(loop),
          socket_(loop.core().context.get_executor(), listener.release()),
          servers_(std::move(servers)),
          accepted_(std::make_shared<Loop::Accepted>(std::move(accepted))) {}

    static Task<void> run(std::unique_ptr<Acceptor> self) {
        Loop::Core& core = self->loop_.core();
        Timer pause(core.context.get_executor());
        boost::system::error_code cancelled;
        core.listeners.insert(&self->socket_);
        while (!core.closing_time) {
            if (!self->accept_waiting()) {
                // The socket stays readable while we are out of descriptors, so waiting on it would spin.
                pause.expires_after(100ms);
                co_await pause.async_wait(awaited);
                continue;
            }
            co_await self->socket_.async_wait(Socket::wait_read, asio::redirect_error(awaited, cancelled));
        }
        core.listeners.erase(&self->socket_);
    }

private:
    // Takes a limited number, so that open connections get their turn. Returns false if resources ran out.
    bool accept_waiting() {
        for (int taken = 0; taken < 16; ++taken) {
            sockaddr_storage peer{};
            socklen_t length = sizeof peer;
            Descriptor socket(::accept4(socket_.native_handle(), reinterpret_cast<sockaddr*>(&peer), &length,
                                        SOCK_NONBLOCK | SOCK_CLOEXEC));
            if (socket) {
                hand_over(std::move(socket), Endpoint::from_sockaddr(peer).address);
            } else if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
                if (throttle_.allows()) {
                    log::error("cannot accept connections for now: {}", system_error_text());
                }
                return false;
            } else {
                break;
            }
        }
        return true;
    }

    void hand_over(Descriptor socket, const IpAddress& peer) {
        Loop& server = *servers_[turn_++ % servers_.size()];
        asio::post(server.core().context, [&server, accepted = accepted_, socket = std::move(socket), peer]() mutable {
            if (!server.core().closing_time) {
                (*accepted)(server, std::move(socket), peer);
            }
        });
    }

    Loop& loop_;
    Socket socket_;
    std::vector<Loop*> servers_;
    std::shared_ptr<Loop::Accepted> accepted_;
    std::size_t turn_ = 0;
    log::Throttle throttle_;
};

}  // namespace

Loop::Loop(const char* name) : core_(std::make_unique<Core>()) {
    spawn(*this, sweep_deadlines(*core_));
    core_->thread = start_thread(name, [this] {
        const TlsShelves shelves;
        core_->context.run();
    });
}

// NOLINTNEXTLINE(bugprone-exception-escape): if the thread cannot be joined, nothing is left but to terminate.
Loop::~Loop() {
    finish();
}

void Loop::post(std::function<void()> job) {
    asio::post(core_->context, std::move(job));
}

void Loop::drain() {
    post([&core = *core_] {
        core.closing_time = core.closing_time.value_or(Steady::now() + drain_time);
        for (Socket* listener : core.listeners) {
            listener->cancel();
        }
        core.sweeper.cancel();
    });
}

void Loop::finish() {
    if (core_->thread.joinable()) {
        drain();
        core_->thread.join();
    }
}

void Loop::accept(Descriptor listener, std::vector<Loop*> servers, Accepted accepted) {
    spawn(*this, Acceptor::run(
                     std::make_unique<Acceptor>(*this, std::move(listener), std::move(servers), std::move(accepted))));
}

void spawn(Loop& loop, Task<void> task) {
    asio::co_spawn(loop.core().context.get_executor(), std::move(task), [](const std::exception_ptr& thrown) {
        try {
            if (thrown) {
                std::rethrow_exception(thrown);
            }
        } catch (const std::exception& failure) {
            log::error("a connection ended on an internal error: {}", failure.what());
        }
    });
}

Task<void> wait_for(Loop& loop, const std::function<void(Waiting)>& start) {
    // A timer that never expires, cancelled from the loop once the handle is gone.
    const auto signal = std::make_shared<Timer>(loop.core().context.get_executor(), Steady::time_point::max());
    start(Waiting(&loop, [weak = std::weak_ptr(signal)](Loop* owner) {
        owner->post([weak] {
            if (const auto timer = weak.lock()) {
                timer->cancel();
            }
        });
    }));
    boost::system::error_code cancelled;
    co_await signal->async_wait(asio::redirect_error(awaited, cancelled));
}

}  // namespace dka::net

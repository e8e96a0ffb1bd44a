#include "dka/net/loop.hpp"

#include <boost/asio/co_spawn.hpp>
#include <sys/socket.h>

#include "dka/base/log.hpp"
#include "dka/base/workers.hpp"
#include "loop_core.hpp"

namespace dka::net {
namespace {

namespace asio = boost::asio;
using namespace std::chrono_literals;

constexpr auto drain_time = 5s;

class Acceptor {
public:
    Acceptor(Loop& loop, Descriptor listener, std::vector<Loop*> servers, Loop::Accepted accepted)
        : loop_(loop),
          socket_(loop.core(), std::move(listener)),
          servers_(std::move(servers)),
          accepted_(std::make_shared<Loop::Accepted>(std::move(accepted))) {}

    Acceptor(const Acceptor&) = delete;
    ~Acceptor() { loop_.core().listeners.erase(&socket_); }

    static Task<void> run(std::unique_ptr<Acceptor> self) {
        Loop::Core& core = self->loop_.core();
        core.listeners.insert(&self->socket_);
        while (!core.closing_time) {
            // The socket stays readable while we are out of descriptors, so then it waits for the next sweep.
            const auto purpose = self->accept_waiting() ? Watched::For::reading : Watched::For::nothing;
            co_await self->socket_.wait(purpose);
        }
    }

private:
    // Takes a limited number, so that open connections get their turn. Returns false if resources ran out.
    bool accept_waiting() {
        for (int taken = 0; taken < 16; ++taken) {
            sockaddr_storage peer{};
            socklen_t length = sizeof peer;
            Descriptor socket(
                ::accept4(socket_.get(), reinterpret_cast<sockaddr*>(&peer), &length, SOCK_NONBLOCK | SOCK_CLOEXEC));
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
        server.core().post([&server, accepted = accepted_, socket = std::move(socket), peer]() mutable {
            if (!server.core().closing_time) {
                (*accepted)(server, std::move(socket), peer);
            }
        });
    }

    Loop& loop_;
    Watched socket_;
    std::vector<Loop*> servers_;
    std::shared_ptr<Loop::Accepted> accepted_;
    std::size_t turn_ = 0;
    log::Throttle throttle_;
};

}  // namespace

Loop::Loop(const char* name) : core_(std::make_unique<Core>()) {
    core_->thread = start_thread(name, [this] { core_->run(); });
}

// NOLINTNEXTLINE(bugprone-exception-escape): if the thread cannot be joined, nothing is left but to terminate.
Loop::~Loop() {
    finish();
    const std::lock_guard last_post_has_returned(core_->posting);
}

void Loop::post(std::function<void()> job) {
    core_->post(std::move(job));
}

void Loop::drain() {
    post([&core = *core_] {
        core.closing_time = core.closing_time.value_or(Steady::now() + drain_time);
        core.next_sweep = Steady::now();
    });
}

void Loop::finish() {
    if (core_->thread.joinable()) {
        drain();
        core_->thread.join();
    }
}

void Loop::accept(Descriptor listener, std::vector<Loop*> servers, Accepted accepted) {
    auto acceptor = std::make_unique<Acceptor>(*this, std::move(listener), std::move(servers), std::move(accepted));
    core_->post([this, acceptor = std::move(acceptor)]() mutable { spawn(*this, Acceptor::run(std::move(acceptor))); });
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
    const auto wakeup = std::make_shared<Wakeup>();
    start(Waiting(&loop,
                  [wakeup](Loop* owner) { owner->core().post([wakeup, owner] { wakeup->fire(owner->core()); }); }));
    co_await wakeup->wait();
}

}  // namespace dka::net

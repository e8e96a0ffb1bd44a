#include "dka/net/io/task.hpp"

#include <boost/asio/post.hpp>

namespace dka::net {

namespace asio = boost::asio;

Task<void> wait_for(const std::function<void(Waiting)>& start) {
    std::atomic<bool> is_cancelled = false;
    std::exception_ptr thrown;
    const auto initiate = [&](auto handler) {
        if (auto slot = asio::get_associated_cancellation_slot(handler); slot.is_connected()) {
            slot.assign([&is_cancelled](asio::cancellation_type) { is_cancelled = true; });
        }
        const auto resume = std::make_shared<decltype(handler)>(std::move(handler));
        try {
            start(Waiting(&is_cancelled, [resume](const auto*) { asio::post(std::move(*resume)); }));
        } catch (...) {
            thrown = std::current_exception();
        }
    };
    co_await asio::async_initiate<decltype(use_task), void()>(initiate, use_task);
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

Task<void> run_on(Workers& workers, std::function<void()> work) {
    return run_on(workers, [work = std::move(work)](const std::atomic<bool>& /*is_cancelled*/) { work(); });
}

Task<void> run_on(Workers& workers, std::function<void(const std::atomic<bool>&)> work) {
    std::exception_ptr thrown;
    const std::function start = [&](Waiting waiting) {
        workers.post([&, waiting = std::move(waiting)] {
            try {
                work(*waiting);
            } catch (...) {
                thrown = std::current_exception();
            }
        });
    };
    co_await wait_for(start);
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

}  // namespace dka::net

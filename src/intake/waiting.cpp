#include "waiting.hpp"

namespace dka::intake {

using net::Task;
using net::Waiting;

Task<void> run_in(Lanes& lanes, std::uint64_t client, net::Loop& loop, const std::function<void()>& work) {
    std::exception_ptr thrown;
    const std::function start = [&](Waiting waiting) {
        lanes.post(client, [&, waiting = std::move(waiting)] {
            try {
                work();
            } catch (...) {
                thrown = std::current_exception();
            }
        });
    };
    co_await net::wait_for(loop, start);
    if (thrown) {
        std::rethrow_exception(thrown);
    }
}

Task<std::vector<net::DnsAnswer>> fetch_txt(net::Resolver& resolver, net::Loop& loop,
                                            const std::vector<std::string>& names) {
    std::vector<net::DnsAnswer> answers(names.size());
    const std::function start = [&](const Waiting& waiting) {
        for (std::size_t index = 0; index < names.size(); ++index) {
            resolver.query(names[index], net::DnsType::txt,
                           [&slot = answers[index], waiting](net::DnsAnswer answer) { slot = std::move(answer); });
        }
    };
    if (!names.empty()) {
        co_await net::wait_for(loop, start);
    }
    co_return answers;
}

Task<void> write_to(store::Store& store, net::Loop& loop, const store::Store::Work& work) {
    std::optional<std::string> failure = "the store gave no answer";
    const std::function start = [&](Waiting waiting) {
        store.submit(work, [&failure, waiting = std::move(waiting)](std::optional<std::string> outcome) {
            failure = std::move(outcome);
        });
    };
    co_await net::wait_for(loop, start);
    if (failure) {
        throw Failure("{}", *failure);
    }
}

}  // namespace dka::intake

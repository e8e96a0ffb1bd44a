#include "dka/features/openpgp/answers.hpp"

namespace dka::openpgp {

http::Route Answers::route(std::string path, http::Handler handler) {
    const auto charged = [this, handler = std::move(handler)](const http::Request& request) -> http::Answer {
        if (auto refusal = lookups_.meter().charge_ahead(request)) {
            return refusal;
        }
        return lookups_.is_cut_off_from_store() ? http::internal_error() : handler(request);
    };
    return {std::move(path), charged, std::bind_front(&lookup::Meter::settle, &lookups_.meter())};
}

http::Answer Answers::from_store(const http::Request& request, std::string question, metrics::Counter& statuses,
                                 Maker make) {
    auto work = [this, request, question = std::move(question), &statuses, make = std::move(make)] {
        http::SharedResponse response = answer(request, question, make);
        if (response->status() != 429) {
            statuses.count(std::to_string(response->status()));
        }
        return response;
    };
    return http::Deferred{&workers_, std::move(work)};
}

http::SharedResponse Answers::answer(const http::Request& request, const std::string& question, const Maker& make) {
    http::SharedResponse response;
    store_.read([&](const store::Transaction& transaction) {
        const std::string key = state_of(transaction) + question;
        response = cache_.find(key);
        // Requests that were let in together must not all be made at the price of one.
        response = response ? response : lookups_.meter().refuse_if_in_debt(request);
        if (response) {
            return;
        }
        response = make(transaction);
        lookups_.meter().charge_for_reading(request, transaction.derivatives.bytes_read());
        if (response->status() == 200) {
            response = cache_.offer(key, key, response, cache_.generation());
        }
    });
    return response;
}

// An answer may draw on any record, and the index changes only with a record or with its own position. The state is
// part of each key, so clearing the cache only frees its memory.
std::string Answers::state_of(const store::Transaction& transaction) {
    std::string state = fmt::format("{} {} {} {} ", transaction.records.server(), transaction.records.latest_sequence(),
                                    index_.position(transaction), lookups_.settings().generation());
    const std::lock_guard lock(mutex_);
    if (std::exchange(cached_state_, state) != state) {
        cache_.clear();
    }
    return state;
}

}  // namespace dka::openpgp

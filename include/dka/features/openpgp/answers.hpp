#pragma once

#include <mutex>

#include "dka/base/base/metrics.hpp"
#include "dka/core/lookup/service.hpp"
#include "dka/features/openpgp/index.hpp"

namespace dka::openpgp {

// What the directory and the key server share. An answer can take megabytes to make, so it is made on threads that no
// plain lookup waits for, charged to its client by that size, and kept until any key changes.
class Answers {
public:
    using Maker = std::function<http::SharedResponse(const store::Transaction&)>;

    Answers(store::Store& store, const Index& index, lookup::Service& lookups, std::size_t cache_size)
        : store_(store), index_(index), lookups_(lookups), cache_(cache_size, 1) {}

    // Puts a handler under the limit on lookups.
    http::Route route(std::string path, http::Handler handler);

    // `question` must differ wherever the answers could. `statuses` counts them.
    http::Answer from_store(const http::Request& request, std::string question, metrics::Counter& statuses, Maker make);

    bool serves(const Domain& domain) const { return lookups_.serves(domain); }

private:
    http::SharedResponse answer(const http::Request& request, const std::string& question, const Maker& make);
    std::string state_of(const store::Transaction& transaction);

    store::Store& store_;
    const Index& index_;
    lookup::Service& lookups_;
    lookup::Cache cache_;
    std::mutex mutex_;
    std::string cached_state_;
    net::FairWorkers workers_{"openpgp-read", {.overall = 4, .per_client = 1}};
};

}  // namespace dka::openpgp

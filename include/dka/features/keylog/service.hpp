#pragma once

#include "dka/core/lookup/service.hpp"
#include "dka/features/keylog/checkpoint_signer.hpp"

namespace dka::keylog {

// The routes of the key log. They read the store on threads of their own, so that no plain lookup waits for them.
class Service {
public:
    Service(store::Store& store, const CheckpointSigner& checkpoint_signer, lookup::Service& lookups,
            const Clock& clock)
        : store_(store), checkpoint_signer_(checkpoint_signer), lookups_(lookups), clock_(clock) {}

    std::vector<http::Route> routes();

private:
    // Damage is a value here: an exception would close the connections that plain lookups use too.
    using Reading =
        std::function<Result<http::SharedResponse>(const store::Transaction&, const Edition&, std::uint64_t size)>;

    http::Answer answer_proof(const http::Request& request);
    http::Answer answer_history(const http::Request& request);
    http::Answer answer_log(const http::Request& request);
    // `reading` is given the size of the store's tree, which may be ahead of the edition's.
    http::Answer from_store(Reading reading);

    store::Store& store_;
    const CheckpointSigner& checkpoint_signer_;
    lookup::Service& lookups_;
    const Clock& clock_;
    // An audit reads a bundle for every 256 entries, so the log's files have ten times the allowance.
    lookup::Meter log_meter_{lookups_.settings(), 10};
    net::FairWorkers readers_{"log-read", {.overall = 4, .per_client = 2}};
};

}  // namespace dka::keylog

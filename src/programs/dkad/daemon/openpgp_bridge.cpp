#include "dka/programs/dkad/daemon/openpgp_bridge.hpp"

#include "dka/features/openpgp/enrolment.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"

namespace dka::daemon {

OpenPgpBridge::OpenPgpBridge(const config::Config& config, store::Store& store, requests::Reader& reader,
                             openpgp::Indexer& indexer, lookup::Service& lookups, const Clock& clock,
                             std::function<void()> on_indexed)
    : store_(store),
      reader_(reader),
      indexer_(indexer),
      key_(store, config.hostname(), reader),
      answers_(store, indexer.index(), lookups, config.web.cache_size / 2),
      directory_(answers_, indexer.index(), key_),
      key_server_(answers_, indexer.index(), clock),
      has_hkp_(config.policy.has_key_server),
      on_indexed_(std::move(on_indexed)),
      indexing_("openpgp", [this] { return index(); }) {}

Routine::Pause OpenPgpBridge::index() {
    const bool has_caught_up = indexer_.catch_up(store_);
    on_indexed_();
    return has_caught_up ? std::chrono::minutes(1) : Routine::Pause(0);
}

std::vector<http::Route> OpenPgpBridge::routes() const {
    return has_hkp_ ? std::vector{directory_.route(), key_server_.route()} : std::vector{directory_.route()};
}

intake::Intake::Bridge OpenPgpBridge::mail_handlers() const {
    return {std::string(openpgp::submission_local_part),
            [this](const registration::Arrival& arrival, const registration::Policy& policy) {
                return openpgp::screen_update(arrival, policy, indexer_, reader_, store_, key_);
            },
            [this](registration::Request request) {
                return openpgp::with_indexing(std::move(request), indexer_, reader_);
            }};
}

}  // namespace dka::daemon

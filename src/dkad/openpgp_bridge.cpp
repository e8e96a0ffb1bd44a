#include "openpgp_bridge.hpp"

#include "dka/openpgp/enrolment.hpp"
#include "dka/openpgp/names.hpp"

namespace dka::dkad {

OpenPgpBridge::OpenPgpBridge(const Config& config, store::Store& store, lookup::Service& lookups, const Clock& clock)
    : store_(store),
      clock_(clock),
      index_(config.openpgp.selector),
      key_(store, config.hostname()),
      directory_(store, index_, key_,
                 {[&lookups](const Domain& domain) { return lookups.serves(domain); },
                  [&lookups](const http::Request& request) {
                      const auto refusal = lookups.charge(request);
                      return !refusal && lookups.is_cut_off_from_store() ? http::internal_error() : refusal;
                  }}),
      indexer_("openpgp", [this] { return Routine::Pause(index_.catch_up(store_) ? 250 : 0); }) {}

Intake::Bridge OpenPgpBridge::mail_handlers() const {
    return {std::string(openpgp::submission_local_part),
            [this](const registration::Arrival& arrival, const registration::Policy& policy) {
                return openpgp::screen_update(arrival, policy, index_, key_, clock_.now());
            },
            [this](registration::Request request) {
                return openpgp::with_indexing(std::move(request), index_, store_, clock_.now());
            }};
}

}  // namespace dka::dkad

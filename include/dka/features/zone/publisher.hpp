#pragma once

#include <memory>

#include "dka/base/base/workers.hpp"
#include "dka/features/openpgp/indexer.hpp"
#include "dka/features/zone/owned_names.hpp"
#include "dka/store/lease.hpp"

namespace dka::zone {

// Brings one name in step and says so in the list of owned names. Returns whether the zone had to change, or the
// refusal.
Result<bool> publish(store::Store& store, const OwnedNames& owned_names, Updater& updater,
                     const store::Publication& publication, const Clock& clock);

// Keeps DNS in step on a thread of its own. Of the nodes that share a store, one holds the lease and does the work.
class Publisher {
public:
    // It fills the OpenPGP index too if it is given the indexer, which it must not be if another thread does.
    Publisher(store::Store& store, OwnedNames owned_names, openpgp::Indexer* indexer, net::Loop& loop, Server server,
              const Clock& clock, std::string node);

    // A record, or the OpenPGP index, may have changed.
    void wake() { routine_.wake(); }

private:
    Routine::Pause step();
    // These two return whether there is no more to do for now.
    bool fill_index();
    bool publish_due(Time now);

    store::Store& store_;
    OwnedNames owned_names_;
    openpgp::Indexer* indexer_;
    Updater updater_;
    const Clock& clock_;
    store::Lease lease_;
    Seconds outage_pause_{};
    Steady::time_point resume_at_;
    Routine routine_;
};

}  // namespace dka::zone

#pragma once

#include "dka/formats/protocol/fingerprint.hpp"
#include "dka/store/history.hpp"

namespace dka::store {

// The keys that have been removed by their fingerprints, so that no import brings one back. Each is known for good, by
// a keyed hash alone, and counts for every spelling and selector of its address.
class RemovedKeys : public Table {
public:
    RemovedKeys(Connection& connection, const Sealer& sealer, History* history)
        : Table(connection, sealer), history_(history) {}

    bool has_any() const;
    bool has_any_of(const Address& address) const;
    bool has(const Address& address, const Fingerprint& fingerprint) const;

    void add(const Address& address, const Fingerprint& fingerprint);
    // This is for a replay.
    void add_again(const Event& event);

private:
    History* history_;
};

}  // namespace dka::store

#pragma once

#include <map>

#include "dka/base/base/fields.hpp"
#include "dka/features/openpgp/index.hpp"
#include "dka/features/zone/updater.hpp"

namespace dka::zone {

// The store's list of the DNS names that dkad owns, and of which among them are out of step. A name enters it before
// anything is sent and leaves it after, so no crash can orphan a record in the zone.
class OwnedNames {
public:
    // `server` is whatever names the place that the records go to: if it changes, all are sent again.
    OwnedNames(Domain hostname, std::vector<Domain> domains, Content content, openpgp::Index index, std::string server);

    // Enters a few of the changes to the config and the records, as far as the OpenPGP index has come. Returns whether
    // that was all of them.
    bool catch_up(store::Store& store, Time now);

    // All that should be in DNS by this config and the index. It gives a running publisher nothing to act on.
    void list(store::Store& store, Time now, const std::function<void(const RecordSet&)>& visit) const;

    RecordSet wanted_for(const store::Transaction& transaction, const store::Publication& publication) const;
    // For one whose name is now in step.
    void settle(store::Transaction& transaction, const store::Publication& publication,
                const RecordSet& published) const;

    struct Status {
        store::Backlog backlog;
        // About this many changes have not been looked at.
        std::int64_t unread_changes = 0;
        std::string last_fault;
    };
    static Status status(const store::Transaction& transaction);
    static void note_fault(store::Transaction& transaction, std::string_view fault);

private:
    void start_over_if_config_changed(store::Store& store, Time now) const;
    // Its entries by name: those that the config declares, and those that have just left it.
    std::map<std::string, std::string> declared_entries(const store::Transaction& transaction, Fields& declared) const;
    void enter_declared_names(store::Transaction& transaction, Time now) const;
    void enter_certificate(store::Transaction& transaction, const store::Change& change, Time now) const;
    bool enter_certificates(store::Transaction& transaction, Time now) const;
    openpgp::Index::DnsKeys keys_for(const store::Transaction& transaction, const std::string& name) const;

    Domain hostname_;
    std::vector<Domain> domains_;
    Content content_;
    openpgp::Index index_;
    std::string server_;
    // What the declared names were last worked out from.
    std::optional<std::int64_t> seen_sequence_;
};

}  // namespace dka::zone

#pragma once

#include "remote_log.hpp"

namespace dka::cli {

// Holds what plain lookups give against an address's entries. What it returns are doubts, as a change that is under way
// would look the same.
class LookupCheck {
public:
    // `trusts_withheld` takes every entry that the server will not open as accepted.
    LookupCheck(client::Client& client, RemoteLog& log, OwnEntries& own, bool trusts_withheld)
        : client_(client), log_(log), own_(own), trusts_withheld_(trusts_withheld) {}

    // It may open an entry, by its proof. Throws Stop.
    std::optional<std::string> compare(const RecordName& name);
    // A second look excuses a change that was under way, but not a key that was served once and never logged.
    std::vector<std::string> unexplained_sightings() const;

private:
    struct Latest {
        // Nothing if no opened entry is of this selector.
        std::optional<tlog::Opening> opening;
        bool has_unopened_after = false;
    };

    Latest latest_of(const Selector& selector) const;
    bool is_latest(const client::Served& served, const Selector& selector) const;

    client::Client& client_;
    RemoteLog& log_;
    OwnEntries& own_;
    bool trusts_withheld_;
    // Keys that were served and were not the newest in the log, by their lookup response.
    std::map<std::string, client::Served> sightings_;
};

}  // namespace dka::cli

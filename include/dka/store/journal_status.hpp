#pragma once

#include "dka/store/store.hpp"

// The journal, as the daemon and the commands see it. A write waits for it by itself.
namespace dka::store {

// The database answers, and the journal is at fault.
class JournalFailure : public Failure {
public:
    using Failure::Failure;
};

// It is short enough that a sender gets its 4xx while it still listens.
constexpr Seconds usual_journal_timeout(5);

// It returns once the journal has all of the history, with every erasure. It waits that long for another process.
void sync_journal(Store& store, Seconds timeout = usual_journal_timeout);
// It throws unless a change could be written there now.
void require_writable_journal(Store& store);
// Empties the files whose rows have left the history, and removes what has been of no use since `time`.
void expire_journal(Store& store, Time time);

// Whether the files there are of a store that has had keys or any change.
bool holds_a_journal(const Path& folder);
// Whether one failing disk would take both it and the database, as far as can be told.
bool shares_disk_with_journal(Store& store, const Location& location);

// Opens every row of the history, reads all of the journal, and returns the faults.
std::vector<std::string> verify_history(Store& store);

}  // namespace dka::store

#pragma once

#include "dka/store/backup.hpp"
#include "dka/store/log_status.hpp"

namespace dka::store {

struct Replayed {
    // These are changes of keys.
    std::size_t changes = 0;
    // It is that of the journal's last row.
    Time last_change;
};

// Brings a backup up to date, or as near as can be, and then puts it in place. Until that last step it changes only
// the backup's working copy, which is of no use once a call has thrown.
class Restoration {
public:
    Restoration(const Backup& backup, std::string_view seal_key, Cause cause);
    ~Restoration();

    // One of these two comes first.
    Replayed replay(const Path& journal, const OnProgress& on_progress);
    // It drops all tokens, and lets versions go on from above any that may have been issued. `more` comes last.
    void accept_loss(const Store::Work& more);

    // Forged rows come along as they are, and stay unserved: refusing them would make the whole backup useless.
    Verification verify() const;

    // It is all or nothing. It throws unless `is_unused(destination)`, no other node is connected to it, and neither
    // its journal nor its checkpoint knows of a later change. `prepare` is called once all that is certain. It gives
    // the new name of a checkpoint file that had to be set aside.
    std::optional<Path> put_in_place(const Location& destination, const std::function<void()>& prepare) const;

private:
    void write(const Store::Work& work);
    void conclude(Transaction& transaction, Event restored) const;
    // It gives the log's head, if the log is to go on.
    std::optional<LogHead> check_against(const Location& destination) const;

    Connection& copy_;
    std::unique_ptr<const Sealer> sealer_;
    Cause cause_;
    // It says that the copy has every entry of the key log that may have been published.
    bool is_log_whole_;
};

}  // namespace dka::store

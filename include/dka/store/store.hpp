#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dka/base/base/files.hpp"
#include "dka/store/derivatives.hpp"
#include "dka/store/expiries.hpp"
#include "dka/store/members.hpp"
#include "dka/store/notes.hpp"
#include "dka/store/pending.hpp"
#include "dka/store/publications.hpp"
#include "dka/store/queue.hpp"
#include "dka/store/records.hpp"
#include "dka/store/removed_keys.hpp"
#include "dka/store/reserve.hpp"
#include "dka/store/spellings.hpp"
#include "dka/store/tokens.hpp"
#include "dka/store/usage.hpp"

namespace dka::store {

struct Transaction {
    // A backup on its way in has no checkpoint file.
    Transaction(Connection& database, const Sealer& keys, CheckpointFile* checkpoint_file = nullptr)
        : connection(database),
          sealer(keys),
          history(connection, sealer),
          log(connection, sealer),
          log_writer(connection, sealer, checkpoint_file),
          records(connection, sealer, &log_writer, &history),
          spellings(connection, sealer),
          removed_keys(connection, sealer, &history),
          members(connection, sealer, &history),
          expiries(connection, sealer),
          tokens(connection, sealer, &history),
          usage(connection, sealer),
          queue(connection, sealer),
          notes(connection, sealer),
          derivatives(connection, sealer),
          pending(connection, sealer),
          publications(connection, sealer) {}
    Transaction(const Transaction&) = delete;

    // For work that writes.
    void run(const std::function<void(Transaction&)>& work) {
        work(*this);
        records.finish();
        log_writer.finish();
    }

    // Only the store itself can use these two.
    Connection& connection;
    const Sealer& sealer;

    History history;
    Log log;
    LogWriter log_writer;
    Records records;
    Spellings spellings;
    RemovedKeys removed_keys;
    Members members;
    Expiries expiries;
    Tokens tokens;
    Usage usage;
    Queue queue;
    Notes notes;
    Derivatives derivatives;
    Pending pending;
    Publications publications;
};

struct PostgresUrl {
    std::string text;

    static Result<PostgresUrl> parse(std::string_view text);
};

struct Location {
    Path sqlite_file;
    // If there is one, the file is not used.
    std::optional<PostgresUrl> postgres;
    // Where this node keeps the newest checkpoint of the log. Without one, any log is halted.
    Path checkpoint_file;
    // It is the folder of this node's journal. Without one, no change waits for it.
    Path journal;

    Reserve reserve() const { return {sqlite_file, !postgres}; }
};

bool exists(const Location& location);

// Records, tokens and queued mail, which other processes may share. Any thread may call it, but every call except
// `submit` can wait on the database, so never an event loop. A failing database makes calls throw.
class Store {
public:
    using Work = std::function<void(Transaction&)>;
    // Gets the reason if the work failed.
    using Done = std::function<void(std::optional<std::string> failure)>;

    enum class IfAbsent { refuse, create };
    // Work that publishes a key must fail, and is not even begun if that is foreseen. A revocation by the operator must
    // not wait for anything.
    enum class IfJournalFails { go_on, fail };

    // Migrates an older format. Refuses a newer one, and a seal key other than the store's own. `lock` stays open for
    // as long as the store does.
    Store(const Location& location, std::string_view seal_key, IfAbsent if_absent = IfAbsent::refuse,
          Descriptor lock = Descriptor());
    // Finishes what was submitted.
    ~Store();

    // `work` sees the store at one moment.
    void read(const std::function<void(const Transaction&)>& work);
    std::optional<StoredRecord> find(const RecordName& name);
    // These two answer in the order of the ids.
    std::vector<Slot> slots(const Fields& ids);
    std::vector<Change> newest_spellings(const Fields& caseless_ids);
    // The keyed hashes by which the store and its follower know a record. These calls never wait.
    std::string id_of(const RecordName& name) const;
    std::string caseless_id_of(const RecordName& name) const;

    // Runs `work` on the store's own thread with no other writer anywhere, all of it or none. `done` is called there
    // too, once the change would survive a power cut, and is in the journal; work that is waiting together shares one
    // sync. After a failure the change may still have been made, so work must be safe to submit again.
    void submit(Work work, Done done, IfJournalFails if_journal_fails = IfJournalFails::go_on);
    // The same, waiting for it.
    void write(const Work& work, IfJournalFails if_journal_fails = IfJournalFails::go_on);
    // The same on the caller's thread, tuned for millions of changes. Other writers fail while it runs. The caller
    // syncs the journal.
    void write_in_bulk(const Work& work);
    // It gives caseless ids to any records that an earlier release has written. Opening the store does that too.
    void index_spellings();
    // Between two writes of a long series, so that other processes get their turn.
    std::chrono::milliseconds pause_for_other_writers() const;

    std::int64_t format() const;
    // Of the whole database.
    std::int64_t bytes();

    // Faults in the database's own structures.
    std::vector<std::string> check_integrity();
    // Clears what erased rows left behind in the database's files. Takes as long as copying it, and then waits for long
    // readers.
    void scrub();

    const Reserve& reserve() const { return reserve_; }

    struct Parts;
    Parts& parts() { return *parts_; }

private:
    Reserve reserve_;
    std::unique_ptr<Parts> parts_;
};

}  // namespace dka::store

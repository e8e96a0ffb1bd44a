#pragma once

#include "dka/base/base/fields.hpp"
#include "dka/formats/tlog/entry.hpp"
#include "dka/formats/tlog/tiles.hpp"
#include "dka/formats/tlog/vrf.hpp"
#include "dka/store/history.hpp"

namespace dka::store {

class CheckpointFile;
struct Row;

struct LogKeys {
    tlog::vrf::SecretKey vrf;
    crypto::Key signing;
    tlog::LogKey published;

    tlog::Checkpoint sign(const tlog::TreeHead& tree) const {
        return tlog::Checkpoint::sign(tree, published.verifier(), signing);
    }
};

struct LogHead {
    // Its time, and 16 random bytes.
    std::string birth;
    std::shared_ptr<const LogKeys> keys;
    tlog::Frontier tree;
    // The origins of the logs that it has replaced, hashed. A checkpoint does not say when its log was born.
    Fields forerunners;

    const std::string& origin() const { return keys->published.origin(); }
    bool has_replaced(std::string_view other_origin) const;
};

struct LogEntry {
    std::uint64_t position = 0;
    std::string entry;
    std::string record_id;
    // Nothing if it was erased, or if the row is forged.
    std::optional<tlog::Opening> opening;
    // With an opening: what stands for its domain, and for its mailbox.
    std::string tags;
    bool is_forged = false;

    bool may_hold_key() const { return is_forged || (opening && !opening->is_deletion()); }
    // Whether this is the entry of that lookup response, or of a deletion if there is none.
    bool matches(std::string_view body) const;
};

// The key transparency log, which a store need not have.
class Log : public Table {
public:
    using Table::Table;

    // An error if it fails its seal.
    Result<std::optional<LogHead>> head() const;

    // An error if rows are missing.
    Result<std::string> tile(const tlog::Tile& tile) const;
    // It must not outlive the transaction.
    tlog::Prover prover(tlog::TreeHead tree, tlog::TileCache* cache = nullptr) const;

    std::optional<LogEntry> newest_of(const std::string& record_id) const;
    // Oldest first.
    std::vector<LogEntry> entries_of(const Address& address, std::uint64_t from, std::size_t limit) const;
    std::vector<LogEntry> entries_of_owner(std::string_view owner_id, std::uint64_t from, std::size_t limit) const;
    void for_each(const std::function<void(const LogEntry&, bool has_record)>& visit) const;
    // Empty if there is none.
    tlog::Hash hash_at(int level, std::uint64_t index) const;
};

// Appends within one transaction. Where there is no log it does nothing, and where the log is halted it throws.
class LogWriter : public Table {
public:
    struct Addition {
        const std::string& record_id;
        const Record& record;
        std::string_view body;
    };

    // A backup on its way in has no checkpoint file yet, so nothing halts its log.
    LogWriter(Connection& connection, const Sealer& sealer, CheckpointFile* checkpoint_file)
        : Table(connection, sealer), checkpoint_file_(checkpoint_file) {}

    bool has_log();
    // These two give an entry for each change, or none at all.
    std::vector<LoggedEntry> append_all(const std::vector<Addition>& additions);
    std::vector<LoggedEntry> append_deletion(const std::string& record_id, const RecordName& name);
    // This is for a replay, and throws unless the entry is the next one.
    void append_again(const std::string& record_id, const LoggedEntry& logged);
    // These return how many there were. The last two read the whole log.
    std::size_t erase_openings_of(const Address& address);
    std::size_t erase_openings_of_owner(std::string_view owner_id);
    std::size_t erase_openings_of_mailbox(std::string_view mailbox_id);
    std::size_t erase_openings_in(const Domain& domain);

    // Drops any log, halted or not, for an empty one. `replaced` is the head that it had, if that can be read.
    // It gives what the history needs to know of that.
    Event begin(const Domain& hostname, const std::optional<LogHead>& replaced);
    void begin_again(const Event& event);
    // For a backup on its way in, whose halt a checkpoint of an earlier log must not lift.
    void forget_forerunners();
    // The transaction's last step.
    void finish();

private:
    const std::string& label_of(const Address& address);
    Time time_after_newest(const std::string& record_id) const;
    LoggedEntry next_entry(const Address& address, const tlog::Opening& opening);
    // Gives the entry's row, for `write_entries`.
    Row extend_tree(const std::string& record_id, const LoggedEntry& logged);
    void start_with(LogHead head);
    void write_entries(std::vector<Row> rows);
    std::string domain_tag(const Domain& domain) const;
    std::size_t erase_opening(const LogEntry& entry);
    std::size_t erase_openings_if(const std::function<bool(std::string_view tags)>& matches);
    void write_head(std::uint64_t old_size);

    CheckpointFile* checkpoint_file_;
    bool is_open_ = false;
    bool is_new_ = false;
    std::uint64_t appended_ = 0;
    std::optional<LogHead> head_;
    // A label takes longer than all the rest, and an address's changes often come together.
    std::string labelled_;
    std::string label_;
};

}  // namespace dka::store

#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "dka/store/log.hpp"

namespace dka::store {

// A record whose seal has been checked.
struct StoredRecord {
    // The lookup response.
    std::string json;
    // Differs whenever `json` does.
    std::string seal;
};

// What the store holds under one name.
struct Slot {
    // Of the record or of its deletion; 0 if there never was one.
    std::int64_t version = 0;
    std::optional<StoredRecord> record;
    // The row failed its seal. It is never served, but its owner may replace it.
    bool is_forged = false;

    // Throws for a forged row: "no key" would be a false answer too.
    const std::optional<StoredRecord>& served(std::string_view id) const;
};

// The latest change to one name.
struct Change {
    std::int64_t sequence = 0;
    std::string id;
    Slot slot;
    // What a forged row says that it holds: for naming it to the operator, and nothing else.
    std::string unverified_json;
    // It is the same for the name in any letter case.
    std::string caseless_id;

    // Nothing unless it holds a record.
    std::optional<RecordName> name() const;
};

// What a change to one name must know of the store.
struct NameStatus {
    Slot slot;
    // Of its latest change; 0 if there never was one.
    std::int64_t sequence = 0;
    std::size_t keys_of_address = 0;
};

struct Entry {
    std::string id;
    Record record;
    // It is what its status said, in this transaction.
    bool has_row = false;
    // It is the lookup response that this one replaces, or empty.
    std::string former_record;
    Fingerprints fingerprints;
};

// The part of a record's id that is the same for all the keys of an address.
inline std::string_view owner_in(std::string_view id) {
    return id.substr(0, id.size() / 2);
}

class Records : public Table {
public:
    // Without `log` and `history`, it is only for reading.
    Records(Connection& connection, const Sealer& sealer, LogWriter* log = nullptr, History* history = nullptr)
        : Table(connection, sealer), log_(log), history_(history) {}

    std::string id_of(const RecordName& name) const;
    std::optional<StoredRecord> find(const std::string& id) const { return slot(id).served(id); }
    Slot slot(const RecordName& name) const;
    Slot slot(const std::string& id) const;
    // These two answer in the order of `ids`.
    std::vector<Slot> slots(const Fields& ids) const;
    std::vector<NameStatus> statuses(const Fields& ids) const;
    std::vector<Change> all_of(const Address& address) const;
    std::size_t count_of(const Address& address) const;

    // Every name that changed after `sequence`, oldest first.
    std::vector<Change> changes_after(std::int64_t sequence, std::size_t limit) const;
    std::int64_t latest_sequence() const;
    // It gives all of those. A name that `visit` changes comes by again.
    void for_each(const std::function<void(const Change&)>& visit, std::int64_t after = INT64_MIN) const;
    // Sequence numbers mean nothing to a server for which this differs.
    std::string_view server() const;
    // In their own order, those of deleted records included.
    std::vector<std::string> ids_after(const std::string& id, std::size_t limit) const;

    // A new version must be above this as well as above the slot's, or it may have been issued before a restore.
    std::int64_t version_floor() const;
    // The clock may have gone back, so a name's next version is dated no earlier than this. It takes what the name's
    // slot holds, and gives the epoch if there never was a key, or the history lacks the one that was deleted.
    Time date_floor(const RecordName& name, const std::optional<Record>& stored, std::int64_t version) const;
    // It gives the record with the version that follows the slot's, and a date that is no earlier.
    Record successor(Record record, const Slot& slot) const;

    // Each of these enters its changes in the history and in any log, and bars earlier tokens from those names. The
    // caller chooses the version, and says in the details if it has changed only a part of a list.
    void put(const Record& record, Fingerprints fingerprints = {}, Details details = {});
    // A name may come more than once, and the last stays.
    void put_all(const std::vector<Entry>& entries);
    // Leaves only the version. Returns whether there was a record, by the row or by the log.
    bool erase(const RecordName& name, Fields fingerprints = {}, Details details = {});
    // Returns them as they were. A forged one is found by its id alone, since what it says of itself may be anything;
    // so the log may be told the wrong selector, and the address's openings must be erased next.
    std::vector<Change> erase_all_of(const Address& address);
    // This is for a replay, which enters the change in the log and the history itself.
    void change_again(const Event& event);
    // It is the transaction's last step.
    void finish();

private:
    // Whether the store has no row for their addresses, nor for any whose ids lie between.
    bool is_vacant_around(const Fields& ids) const;
    // It gives the change's sequence number.
    std::int64_t write_row(const Event& event);
    void write(const RecordName& name, Event event);
    void write_deletion(const std::string& id, const Slot& existing, const RecordName& name, Fields fingerprints = {},
                        Details details = {});
    // As after an intruder has removed its row, or put an older one back.
    bool is_live_in_log(const std::string& id);

    LogWriter* log_;
    History* history_;
    // It is the sequence number of the first change that has been made through this object.
    std::optional<std::int64_t> first_written_;
};

}  // namespace dka::store

#pragma once

#include "dka/store/records.hpp"

namespace dka::store {

// Each spelling of an address has records of its own, and this finds them together. Those that differ only in letter
// case share a caseless id, and the newest of them speaks for all, even if it is a deletion.
class Spellings : public Table {
public:
    using Table::Table;

    std::string id_of(const RecordName& name) const;

    // It answers in the order of the caseless ids, with an empty change where there never was a record.
    std::vector<Change> newest(const Fields& caseless_ids) const;
    // These are in no order, and include deletions.
    std::vector<Change> all(const Fields& caseless_ids) const;
    // They have a key under the same selector.
    std::vector<Address> others_with_a_key(const RecordName& name) const;
    // Whether any record has ever had capitals, quoting or a tag.
    bool has_any() const;

    // These two take the id of a record, and give ids. The record is among its own spellings.
    std::string newest_beside(const std::string& record_id) const;
    Fields all_beside(const std::string& record_id) const;

    // It gives those that are one name if letter case counts so, newest first, and includes deletions.
    std::vector<Change> all_of(const RecordName& name, LetterCase letter_case) const;
    // It gives the keys under any quoting and tag, and any case that is the same person's, newest first.
    std::vector<RecordName> keys_of_mailbox(const Address& address, LetterCase letter_case) const;

    // It gives the ids of records and the caseless ids together, in their own order.
    Fields ids_after(const std::string& id, std::size_t limit) const;
    // Whether the record cannot be found by its caseless id.
    bool is_unindexed(const Change& change) const;

private:
    std::string id_shared_by(const std::string& record_id) const;
};

}  // namespace dka::store

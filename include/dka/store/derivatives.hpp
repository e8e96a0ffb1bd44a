#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dka/store/records.hpp"

namespace dka::store {

struct Derivative {
    // What it is looked up by. Several records may share one.
    std::string handle;
    std::string content;
};

// Other forms of a record. They go in the transaction that changes the record, and cannot be moved to another one.
class Derivatives : public Table {
public:
    using Table::Table;

    // Does nothing if the record is no longer the one with this seal.
    void put(const std::string& record_id, std::string_view seal, const std::vector<Derivative>& derivatives);
    bool has_any(const std::string& record_id) const;
    bool has(const std::string& record_id, std::string_view handle) const;
    // It gives the ids of those that have the handle, from the one that has gone longest without a change.
    Fields records_with(std::string_view handle, std::int64_t limit = INT64_MAX) const;
    // It throws for a forged row.
    std::optional<std::string> find(const std::string& record_id, std::string_view handle) const;
    // It counts what `find` has given in this transaction.
    std::size_t bytes_read() const { return bytes_read_; }

private:
    mutable std::size_t bytes_read_ = 0;
};

}  // namespace dka::store

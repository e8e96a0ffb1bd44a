#pragma once

#include <libpq-fe.h>

#include "database.hpp"

// Our values in PostgreSQL's binary forms.
namespace dka::store {

Rows rows_of(const PGresult* outcome);
// All that a COPY … (FORMAT binary) reads, a piece at a time.
void write_for_copy(std::size_t count, const RowMaker& row_at, const std::function<void(std::string_view)>& send);

// As libpq takes them. They point into the values that were given.
class Parameters {
public:
    explicit Parameters(const std::vector<Value>& given);
    // Each list becomes an array of blobs.
    explicit Parameters(const std::vector<Fields>& lists);
    Parameters(const Parameters&) = delete;

    int count() const { return static_cast<int>(types.size()); }

    std::vector<Oid> types;
    std::vector<const char*> values;
    std::vector<int> lengths;
    std::vector<int> formats;

private:
    void add(Oid type, const std::string* bytes);

    std::vector<std::string> encoded_;
};

}  // namespace dka::store

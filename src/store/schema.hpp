#pragma once

#include "database.hpp"

namespace dka::store {

// What a backup and a rotation of the seal key must do with each column. The tests hold this list against the
// migrations, and both of those against this list.
struct TableShape {
    struct Column {
        enum class Rotation { keeps, remakes };

        std::string_view name;
        Rotation rotation = Rotation::keeps;
        bool is_backed_up = true;
    };

    std::string_view name;
    // The first orders a backup's rows, and no two share it.
    std::vector<Column> columns;
    // It is below every value of the first column.
    Value start;

    std::vector<std::string_view> backed_up_columns() const;
};

std::span<const TableShape> schema();

// It replaces all that a backup holds with what `from` has at one moment. `to` must be in a transaction.
void copy_tables(Connection& from, Connection& to);

}  // namespace dka::store

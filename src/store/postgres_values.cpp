#include "postgres_values.hpp"

#include "dka/base/base/bytes.hpp"

namespace dka::store {
namespace {

enum Type : Oid { inferred = 0, bytea = 17, int8 = 20, int4 = 23, text = 25, bytea_array = 1001 };

Value value_at(const PGresult* outcome, int row, int column) {
    if (PQgetisnull(outcome, row, column) == 1) {
        return {};
    }
    const std::string_view bytes = as_text(PQgetvalue(outcome, row, column), PQgetlength(outcome, row, column));
    switch (PQftype(outcome, column)) {
        case int8:
            return static_cast<std::int64_t>(from_big_endian(bytes));
        case int4:
            return std::int64_t{static_cast<std::int32_t>(from_big_endian(bytes))};
        case bytea:
            return Blob{std::string(bytes)};
        default:
            return std::string(bytes);
    }
}

void append_with_length(std::string& output, std::string_view bytes) {
    output.append(big_endian(bytes.size(), 4)).append(bytes);
}

}  // namespace

Rows rows_of(const PGresult* outcome) {
    Rows rows(PQntuples(outcome));
    for (int row = 0; row < std::ssize(rows); ++row) {
        rows[row].values.reserve(PQnfields(outcome));
        for (int column = 0; column < PQnfields(outcome); ++column) {
            rows[row].values.push_back(value_at(outcome, row, column));
        }
    }
    return rows;
}

void write_for_copy(std::size_t count, const RowMaker& row_at, const std::function<void(std::string_view)>& send) {
    constexpr std::size_t piece_size = 64 * 1024;
    constexpr std::uint64_t minus_one = UINT64_MAX;
    // The signature ends in a zero, and is followed by no flags and no extension.
    std::string piece = "PGCOPY\n\xFF\r\n" + std::string(1 + 4 + 4, '\0');
    for (std::size_t index = 0; index < count; ++index) {
        const Row row = row_at(index);
        piece += big_endian(row.values.size(), 2);
        for (std::size_t column = 0; column < row.values.size(); ++column) {
            if (row.is_null(column)) {
                piece += big_endian(minus_one, 4);
            } else if (std::holds_alternative<std::int64_t>(row.values[column])) {
                append_with_length(piece, big_endian(row.number(column), 8));
            } else {
                append_with_length(piece, row.bytes(column));
            }
        }
        if (piece.size() >= piece_size) {
            send(piece);
            piece.clear();
        }
    }
    send(piece + big_endian(minus_one, 2));
}

Parameters::Parameters(const std::vector<Value>& given) {
    encoded_.reserve(given.size());
    for (const Value& value : given) {
        if (const auto* number = std::get_if<std::int64_t>(&value)) {
            add(int8, &encoded_.emplace_back(big_endian(*number, 8)));
        } else if (const auto* blob = std::get_if<Blob>(&value)) {
            add(bytea, &blob->bytes);
        } else {
            const auto* words = std::get_if<std::string>(&value);
            add(words != nullptr ? text : inferred, words);
        }
    }
}

Parameters::Parameters(const std::vector<Fields>& lists) {
    encoded_.reserve(lists.size());
    for (const Fields& list : lists) {
        std::string& array = encoded_.emplace_back();
        // One dimension, no NULL, the elements' type, their number, and the index of the first.
        for (const std::size_t word : std::initializer_list<std::size_t>{1, 0, bytea, list.size(), 1}) {
            array += big_endian(word, 4);
        }
        for (const std::string& blob : list) {
            append_with_length(array, blob);
        }
        add(bytea_array, &array);
    }
}

void Parameters::add(Oid type, const std::string* bytes) {
    types.push_back(type);
    values.push_back(bytes != nullptr ? bytes->data() : nullptr);
    lengths.push_back(bytes != nullptr ? static_cast<int>(bytes->size()) : 0);
    formats.push_back(1);
}

}  // namespace dka::store

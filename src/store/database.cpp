#include "database.hpp"

#include <algorithm>

#include <fmt/ranges.h>

#include "dka/base/base/result.hpp"

namespace dka::store {

std::int64_t Row::number(std::size_t column) const {
    if (const auto* value = std::get_if<std::int64_t>(&values.at(column))) {
        return *value;
    }
    throw Failure("the store is damaged: a column that should hold a number does not");
}

std::string_view Row::bytes(std::size_t column) const {
    if (const auto* blob = std::get_if<Blob>(&values.at(column))) {
        return blob->bytes;
    }
    const auto* text = std::get_if<std::string>(&values.at(column));
    return text != nullptr ? std::string_view(*text) : std::string_view();
}

std::optional<Row> Connection::first(std::string_view sql, const std::vector<Value>& parameters) {
    Rows rows = run(sql, parameters);
    return rows.empty() ? std::nullopt : std::optional(std::move(rows.front()));
}

void Connection::for_each_page(std::string_view table, const std::vector<std::string_view>& columns, Value start,
                               const std::function<void(Rows)>& visit) {
    // A page of the largest records must still fit in memory.
    const std::string select = fmt::format("SELECT {0} FROM {1} WHERE {2} > $1 ORDER BY {2} LIMIT 100",
                                           fmt::join(columns, ", "), table, columns.front());
    for (Rows rows = run(select, {start}); !rows.empty(); rows = run(select, {start})) {
        start = rows.back().values[0];
        visit(std::move(rows));
    }
}

void Connection::for_each_row(std::string_view table, const std::vector<std::string_view>& columns, const Value& start,
                              const std::function<void(const Row&)>& visit) {
    for_each_page(table, columns, start, [&](const Rows& page) { std::ranges::for_each(page, visit); });
}

Rows Connection::select_each(std::string_view sql, const std::vector<Fields>& lists) {
    Rows found;
    std::vector<Value> parameters(lists.size());
    for (std::size_t turn = 0; turn < lists.front().size(); ++turn) {
        std::ranges::transform(lists, parameters.begin(), [&](const Fields& list) { return Blob{list.at(turn)}; });
        std::ranges::move(run(sql, parameters), std::back_inserter(found));
    }
    return found;
}

void Connection::insert_all(std::string_view table, const std::vector<std::string_view>& columns, Rows rows) {
    insert_each(table, columns, rows.size(), [&](std::size_t index) { return std::move(rows[index]); });
}

void Connection::insert_each(std::string_view table, const std::vector<std::string_view>& columns, std::size_t count,
                             const RowMaker& row_at) {
    std::vector<std::string> places;
    while (places.size() < columns.size()) {
        places.push_back(fmt::format("${}", places.size() + 1));
    }
    const std::string insert =
        fmt::format("INSERT INTO {} ({}) VALUES ({})", table, fmt::join(columns, ", "), fmt::join(places, ", "));
    for (std::size_t index = 0; index < count; ++index) {
        run(insert, row_at(index).values);
    }
}

void Connection::delete_all(std::string_view table, std::string_view column, const Fields& blobs) {
    const std::string deletion = fmt::format("DELETE FROM {} WHERE {} = $1", table, column);
    for (const std::string& blob : blobs) {
        run(deletion, {Blob{blob}});
    }
}

void Connection::transact(Intent intent, const std::function<void()>& work) {
    try {
        begin(intent);
        work();
        commit();
    } catch (...) {
        roll_back();
        throw;
    }
}

void migrate(std::span<const EmbeddedFile> migrations, Connection& connection, bool may_be_empty) {
    const auto current = static_cast<std::int64_t>(migrations.size());
    const auto checked_format = [&] {
        const std::int64_t format = connection.format();
        if (format > current) {
            throw Failure("the store has format {}, and this dkad knows formats up to {}; upgrade dkad", format,
                          current);
        }
        if (format <= 0 && !may_be_empty) {
            throw Failure("the database holds no dkad store; run `dkad init`, or `dkad restore` with a backup");
        }
        return format;
    };
    if (checked_format() == current) {
        return;
    }
    connection.transact(Connection::Intent::bulk_write, [&] {
        // Read again: another process may have migrated while this one waited for its turn.
        for (std::int64_t format = checked_format(); format < current; ++format) {
            connection.run_script(migrations[format].content);
            connection.set_format(format + 1);
        }
    });
}

}  // namespace dka::store

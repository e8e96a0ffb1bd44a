#include "schema.hpp"

namespace dka::store {

std::vector<std::string_view> TableShape::backed_up_columns() const {
    std::vector<std::string_view> names;
    for (const Column& column : columns) {
        if (column.is_backed_up) {
            names.push_back(column.name);
        }
    }
    return names;
}

std::span<const TableShape> schema() {
    using Column = TableShape::Column;
    const auto kept = [](std::string_view name) { return Column{name}; };
    const auto keyed = [](std::string_view name) { return Column{name, Column::Rotation::remakes}; };
    // A lease runs out within a minute, and usage is forgotten within an hour.
    const auto fleeting = [](Column column) { return Column{column.name, column.rotation, false}; };
    constexpr std::int64_t below_zero = -1;
    static const std::vector<TableShape> tables{
        {"records",
         {kept("sequence"), keyed("id"), kept("version"), kept("body"), keyed("seal"), keyed("caseless")},
         below_zero},
        {"tokens",
         {kept("id"), keyed("owner"), keyed("mailbox"), kept("expires_at"), kept("rejections"), kept("spent_on"),
          keyed("seal"), keyed("barred"), kept("issued_at"), kept("language")},
         Blob{}},
        {"usage", {fleeting(keyed("allowance")), fleeting(kept("minute")), fleeting(kept("mails"))}, Blob{}},
        {"queue",
         {kept("id"), keyed("owner"), kept("priority"), kept("created_at"), kept("expires_at"), kept("due_at"),
          kept("attempts"), fleeting(kept("holder")), keyed("last_error"), keyed("sealed"), keyed("destination"),
          keyed("client")},
         std::string()},
        {"notes", {keyed("id"), keyed("sealed")}, Blob{}},
        {"derivatives", {keyed("id"), keyed("record"), keyed("sealed")}, Blob{}},
        {"pending",
         {kept("id"), keyed("owner"), kept("is_signed"), kept("expires_at"), keyed("sealed"), keyed("client")},
         Blob{}},
        {"publications", {keyed("id"), kept("due_at"), kept("stale_since"), keyed("sealed")}, Blob{}},
        {"log_head", {kept("size"), keyed("sealed")}, below_zero},
        {"log_entries", {kept("position"), keyed("entry"), keyed("record"), keyed("opening")}, below_zero},
        {"log_hashes", {kept("place"), keyed("hash")}, below_zero},
        {"history",
         {kept("number"), kept("time"), kept("stamp"), keyed("revised_by"), keyed("mailbox"), keyed("sealed")},
         below_zero},
        {"members", {keyed("id"), keyed("sealed")}, Blob{}},
        {"blocks", {keyed("id"), keyed("sealed")}, Blob{}},
        {"expiries", {keyed("id"), kept("expires_at"), kept("reminded_at")}, Blob{}},
        {"removed_keys", {keyed("id")}, Blob{}},
        {"state", {keyed("key_check"), keyed("earlier_keys")}, Blob{}},
    };
    return tables;
}

void copy_tables(Connection& from, Connection& to) {
    from.transact(Connection::Intent::read, [&] {
        for (const TableShape& table : schema()) {
            if (const std::vector<std::string_view> columns = table.backed_up_columns(); !columns.empty()) {
                to.run(fmt::format("DELETE FROM {}", table.name));
                from.for_each_page(table.name, columns, table.start,
                                   [&](Rows page) { to.insert_all(table.name, columns, std::move(page)); });
            }
        }
    });
}

}  // namespace dka::store

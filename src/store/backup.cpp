#include "dka/store/backup.hpp"

#include "dka/base/base/encoding.hpp"
#include "schema.hpp"
#include "sqlite.hpp"
#include "store_parts.hpp"

namespace dka::store {
namespace {

using Intent = Connection::Intent;

void copy_table(const TableShape& table, Connection& from, Connection& to) {
    if (const std::vector<std::string_view> columns = table.backed_up_columns(); !columns.empty()) {
        to.run(fmt::format("DELETE FROM {}", table.name));
        from.for_each_page(table.name, columns, table.start,
                           [&](Rows page) { to.insert_all(table.name, columns, std::move(page)); });
    }
}

void copy_tables(Connection& from, Connection& to) {
    from.transact(Intent::read, [&] {
        for (const TableShape& table : schema()) {
            copy_table(table, from, to);
        }
    });
}

bool has_held_records(Connection& connection) {
    return connection.format() > 0 && connection.first("SELECT 1 FROM records LIMIT 1");
}

}  // namespace

std::size_t write_backup(Store& store, const BackupFiles& files, const Path& destination) {
    create_file(destination, "", Access::owner_only);
    const auto database = sqlite_database(destination);
    const auto backup = database->connect();
    migrate(*database, *backup, true);
    // Nobody reads it yet, and a log would write everything twice.
    backup->run_script("PRAGMA journal_mode = DELETE");
    backup->transact(Intent::bulk_write, [&] {
        backup->run_script("CREATE TABLE backup_files (name TEXT PRIMARY KEY, content BLOB NOT NULL) STRICT");
        for (const auto& [name, content] : files) {
            backup->run("INSERT INTO backup_files (name, content) VALUES ($1, $2)", {name, Blob{content}});
        }
        copy_tables(*store.parts().connect(), *backup);
    });
    return backup->first("SELECT count(body) FROM records")->number(0);
}

Backup::Backup(const Path& copy) {
    const auto database = sqlite_database(copy);
    connection_ = database->connect();
    if (!connection_->first("SELECT 1 FROM sqlite_schema WHERE name = 'backup_files'")) {
        throw Failure("it was not made by `dkad backup`");
    }
    migrate(*database, *connection_, false);
}

Backup::~Backup() = default;

BackupFiles Backup::files() const {
    BackupFiles files;
    for (const Row& row : connection_->run("SELECT name, content FROM backup_files")) {
        files.emplace(row.bytes(0), row.bytes(1));
    }
    return files;
}

void Backup::restore_into(const Location& destination, const std::function<void()>& prepare) const {
    const auto database = open_database(destination, Store::IfAbsent::create);
    const auto store = database->connect();
    migrate(*database, *store, true);
    store->transact(Intent::bulk_write, [&] {
        store->shut_others_out();
        if (has_held_records(*store)) {
            throw Failure("the store is not empty");
        }
        prepare();
        copy_tables(*connection_, *store);
    });
}

bool is_unused(const Location& location) {
    return !exists(location) || !has_held_records(*open_database(location, Store::IfAbsent::refuse)->connect());
}

std::string describe_forgery(const Change& change) {
    const auto claimed = Record::parse(change.unverified_json);
    return fmt::format("record {} fails its seal{}", hex_encode(change.id),
                       claimed ? fmt::format("; it claims to be {}, selector {}", claimed->name.address.str(),
                                             claimed->name.selector.str())
                               : "");
}

Verification verify(Store& store) {
    Verification found{.faults = store.check_integrity()};
    store.read([&](const Transaction& transaction) {
        transaction.records.for_each([&](const Change& change) {
            found.records += change.slot.record ? 1 : 0;
            if (change.slot.is_forged) {
                found.faults.push_back(describe_forgery(change));
            }
        });
    });
    return found;
}

}  // namespace dka::store

#include "dka/store/backup.hpp"

#include <unistd.h>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "schema.hpp"
#include "sqlite.hpp"
#include "store_parts.hpp"

namespace dka::store {
namespace {

constexpr const char* halted_log_mark = "log is halted";

}  // namespace

std::size_t write_backup(Store& store, BackupFiles files, const Path& folder,
                         const std::function<void(std::string_view)>& write) {
    if (inspect_log(store).halt) {
        files[halted_log_mark];
    }
    WorkingCopy copy(folder);
    copy.migrate(true);
    Connection& backup = *copy.connection;
    backup.transact(Connection::Intent::bulk_write, [&] {
        backup.run_script("CREATE TABLE backup_files (name TEXT PRIMARY KEY, content BLOB NOT NULL) STRICT");
        for (const auto& [name, content] : files) {
            backup.run("INSERT INTO backup_files (name, content) VALUES ($1, $2)", {name, Blob{content}});
        }
        copy_tables(*store.parts().connect(), backup);
    });
    const std::size_t records = backup.first("SELECT count(body) FROM records")->number(0);
    InputFile(std::move(copy.file), WorkingCopy::name_in(folder)).for_each_piece(write);
    return records;
}

Backup::Backup(InputFile& source, const Path& folder) try : copy_(std::make_unique<WorkingCopy>(folder, &source)) {
    if (!connection().first("SELECT 1 FROM sqlite_schema WHERE name = 'backup_files'")) {
        throw Failure("it was not made by `dkad backup`");
    }
    // SQLite reads the missing end of a last page as zeros.
    if (::lseek(copy_->file.get(), 0, SEEK_END) < connection().bytes()) {
        throw Failure("it is cut short");
    }
    if (const auto damage = connection().check_integrity(); !damage.empty()) {
        throw Failure("it is damaged: {}", damage.front());
    }
    copy_->migrate(false);
    for (const Row& row : connection().run("SELECT name, content FROM backup_files")) {
        files_.emplace(row.bytes(0), row.bytes(1));
    }
} catch (const DatabaseFailure& failure) {
    throw Failure("{}", replace_all(failure.what(), WorkingCopy::name_in(folder) + ": ", ""));
}

Backup::~Backup() = default;

bool Backup::has_halted_log() const {
    return files_.contains(halted_log_mark);
}

Connection& Backup::connection() const {
    return *copy_->connection;
}

bool has_held_records(Connection& connection) {
    return connection.format() > 0 && connection.first("SELECT 1 FROM records LIMIT 1");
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

void Verification::add(const Change& change) {
    records += change.slot.record ? 1 : 0;
    if (change.slot.is_forged) {
        faults.push_back(describe_forgery(change));
    }
}

Verification verify(Store& store) {
    Verification found{.faults = store.check_integrity()};
    store.read([&](const Transaction& transaction) {
        transaction.records.for_each([&](const Change& change) {
            found.add(change);
            if (transaction.spellings.is_unindexed(change)) {
                const RecordName name = change.name().value();
                found.faults.push_back(fmt::format(
                    "the record of {}, selector {}, is missing from the index of spellings; publish or remove it anew",
                    name.address.str(), name.selector.str()));
            }
        });
        const auto count_forged = [&](Members::List list) {
            return transaction.members.for_each(list, [](const Member&) {}).size();
        };
        if (const std::size_t forged = count_forged(Members::List::members); forged > 0) {
            found.faults.push_back(fmt::format("members that fail their seal: {}; a sync mends that", forged));
        }
        if (const std::size_t forged = count_forged(Members::List::blocks); forged > 0) {
            found.faults.push_back(fmt::format("blocks that fail their seal, and stay in force: {}", forged));
        }
    });
    return found;
}

}  // namespace dka::store

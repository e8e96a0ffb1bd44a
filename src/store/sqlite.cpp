#include "sqlite.hpp"

#include <map>

#include <fcntl.h>
#include <sqlite3.h>
#include <unistd.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/embedded.hpp"
#include "dka/base/base/log.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"

namespace dka::embedded {
std::span<const EmbeddedFile> sqlite_migrations();
}

namespace dka::store {
namespace {

using Statement = Owned<sqlite3_stmt, sqlite3_finalize>;

// Long enough for any of our own commits, short enough that a sender gets its 4xx while it still listens.
constexpr Seconds lock_timeout(5);

// An erasure waits this long for a backup or another long reader.
constexpr Seconds reader_timeout = std::chrono::minutes(10);

struct LockWait {
    Steady::duration timeout = lock_timeout;
    Steady::time_point since;
};

// SQLite's own handler would soon look only ten times a second.
int wait_for_lock(void* context, int tries) {
    auto& wait = *static_cast<LockWait*>(context);
    wait.since = tries == 0 ? Steady::now() : wait.since;
    sqlite3_sleep(1);
    return Steady::now() - wait.since < wait.timeout ? 1 : 0;
}

Value column_value(sqlite3_stmt* statement, int column) {
    const int type = sqlite3_column_type(statement, column);
    if (type == SQLITE_NULL) {
        return {};
    }
    if (type == SQLITE_INTEGER) {
        return sqlite3_column_int64(statement, column);
    }
    const void* data = sqlite3_column_blob(statement, column);
    std::string bytes(as_text(data, sqlite3_column_bytes(statement, column)));
    return type == SQLITE_BLOB ? Value(Blob{std::move(bytes)}) : Value(std::move(bytes));
}

int bind(sqlite3_stmt* statement, int index, const Value& value) {
    if (const auto* number = std::get_if<std::int64_t>(&value)) {
        return sqlite3_bind_int64(statement, index, *number);
    }
    if (const auto* text = std::get_if<std::string>(&value)) {
        return sqlite3_bind_text64(statement, index, text->data(), text->size(), SQLITE_STATIC, SQLITE_UTF8);
    }
    if (const auto* blob = std::get_if<Blob>(&value)) {
        return sqlite3_bind_blob64(statement, index, blob->bytes.data(), blob->bytes.size(), SQLITE_STATIC);
    }
    return sqlite3_bind_null(statement, index);
}

class SqliteConnection final : public Connection {
public:
    // This is for a working copy. It reads nothing of the file yet, and takes no turns.
    SqliteConnection(const Path& file, std::string name) : file_(std::move(name)) {
        sqlite3* handle = nullptr;
        const int status = sqlite3_open_v2(file.c_str(), &handle, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
        handle_.reset(handle);
        require(status == SQLITE_OK);
    }

    explicit SqliteConnection(const Path& file) : SqliteConnection(file, file.string()) {
        is_shared_ = true;
        sqlite3_busy_handler(handle_.get(), wait_for_lock, &lock_wait_);
        // The size limit lets the log shrink again after an import.
        run_script(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = ON;"
            "PRAGMA trusted_schema = OFF; PRAGMA journal_size_limit = 16777216");
    }

    using Connection::run;

    Rows run(std::string_view sql, const std::vector<Value>& parameters) override {
        const Owned<sqlite3_stmt, sqlite3_reset> statement(prepared(sql));
        int index = 0;
        for (const Value& parameter : parameters) {
            require(bind(statement.get(), ++index, parameter) == SQLITE_OK);
        }
        Rows rows;
        int status = 0;
        while ((status = sqlite3_step(statement.get())) == SQLITE_ROW) {
            const int columns = sqlite3_column_count(statement.get());
            Row& row = rows.emplace_back();
            row.values.reserve(columns);
            for (int column = 0; column < columns; ++column) {
                row.values.push_back(column_value(statement.get(), column));
            }
        }
        require(status == SQLITE_DONE);
        return rows;
    }

    // Left to itself, each SELECT would take and drop a lock on the file.
    Rows select_each(std::string_view sql, const std::vector<Fields>& lists) override {
        if (sqlite3_get_autocommit(handle_.get()) == 0) {
            return Connection::select_each(sql, lists);
        }
        Rows found;
        transact(Intent::read, [&] { found = Connection::select_each(sql, lists); });
        return found;
    }

    void run_script(std::string_view sql) final {
        require(sqlite3_exec(handle_.get(), std::string(sql).c_str(), nullptr, nullptr, nullptr) == SQLITE_OK);
    }

    void begin(Intent intent) override {
        turn_ = intent == Intent::read || !is_shared_ ? Descriptor() : take_turn();
        is_in_bulk_ = intent == Intent::bulk_write;
        if (is_in_bulk_) {
            // Ids are random, so a large import touches all of their index, all the time. A working copy has no
            // log to spill into, so it can do with less.
            run_script(is_shared_ ? "PRAGMA cache_size = -131072" : "PRAGMA cache_size = -65536");
        }
        run(intent == Intent::read ? "BEGIN" : "BEGIN IMMEDIATE");
    }

    void commit() override {
        run("COMMIT");
        turn_ = Descriptor();
        if (std::exchange(is_in_bulk_, false)) {
            run_script("PRAGMA cache_size = -2000");
        }
    }

    // Fails only where SQLite has rolled back by itself.
    void roll_back() noexcept override {
        sqlite3_exec(handle_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
        turn_ = Descriptor();
    }

    void await_standby() override {}
    bool is_open() override { return true; }
    std::string_view server() const override { return file_; }
    bool is_local() override { return true; }
    void shut_others_out() override {}

    std::int64_t format() override { return first("PRAGMA user_version")->number(0); }

    void set_format(std::int64_t format) override { run_script(fmt::format("PRAGMA user_version = {}", format)); }

    std::int64_t bytes() override {
        return first("PRAGMA page_count")->number(0) * first("PRAGMA page_size")->number(0);
    }

    std::vector<std::string> check_integrity() override {
        std::vector<std::string> faults;
        for (const Row& row : run("PRAGMA integrity_check")) {
            if (row.bytes(0) != "ok") {
                faults.emplace_back(row.bytes(0));
            }
        }
        return faults;
    }

    void scrub() override {
        {
            // secure_delete misses the copies that rebalancing leaves in a page's free space; rebuilding does not.
            const Descriptor turn = take_turn();
            run_script("VACUUM");
        }
        // Emptying the log keeps writers out while it waits for readers, so it waits only for a moment at a time.
        lock_wait_.timeout = std::chrono::milliseconds(20);
        const auto started_at = Steady::now();
        for (bool has_said_so = false; !empty_log(); sqlite3_sleep(200)) {
            if (Steady::now() - started_at > reader_timeout) {
                throw DatabaseFailure("{}: a long reader, such as a backup, keeps old pages in the log", file_);
            }
            if (Steady::now() - started_at > Seconds(1) && !std::exchange(has_said_so, true)) {
                log::info("waiting for a long reader of {}, such as a backup", file_);
            }
        }
        lock_wait_.timeout = lock_timeout;
    }

private:
    // Before 3.51.3, SQLite can lose pages when one connection's commit restarts the log just as another's checkpoint
    // begins. Checkpoints run only within a commit or `empty_log`, or on closing when no other connection is left, so
    // this lock keeps them apart. It is on a file of its own, as closing the database's would drop SQLite's locks.
    Descriptor take_turn() const { return lock_file(file_ + "-lock", lock_timeout); }

    bool empty_log() {
        const Descriptor turn = take_turn();
        return first("PRAGMA wal_checkpoint(TRUNCATE)")->number(0) == 0;
    }

    void require(bool succeeded) const {
        if (succeeded) {
            return;
        }
        // SQLite has only "disk I/O error" for much of what the system names.
        const int code = sqlite3_errcode(handle_.get());
        errno = code == SQLITE_IOERR || code == SQLITE_CANTOPEN ? sqlite3_system_errno(handle_.get()) : 0;
        if (code == SQLITE_FULL || errno == ENOSPC || errno == EDQUOT) {
            throw DatabaseFailure("{}: the disk is full", file_);
        }
        const std::string cause = errno != 0 ? fmt::format(" ({})", system_error_text()) : "";
        throw DatabaseFailure("{}: {}{}", file_, sqlite3_errmsg(handle_.get()), cause);
    }

    sqlite3_stmt* prepared(std::string_view sql) {
        if (const auto known = statements_.find(sql); known != statements_.end()) {
            return known->second.get();
        }
        // SQLite numbers $1 and $2 by their order in the text, and ?1 and ?2 as written.
        const std::string numbered = replace_all(sql, "$", "?");
        sqlite3_stmt* statement = nullptr;
        require(sqlite3_prepare_v2(handle_.get(), numbered.c_str(), -1, &statement, nullptr) == SQLITE_OK);
        return statements_.emplace(sql, statement).first->second.get();
    }

    std::string file_;
    bool is_shared_ = false;
    bool is_in_bulk_ = false;
    LockWait lock_wait_;
    Descriptor turn_;
    Owned<sqlite3, sqlite3_close_v2> handle_;
    std::map<std::string, Statement, std::less<>> statements_;
};

class SqliteDatabase final : public Database {
public:
    explicit SqliteDatabase(Path file) : file_(std::move(file)) {}

    std::unique_ptr<Connection> connect() const override { return std::make_unique<SqliteConnection>(file_); }

    std::span<const EmbeddedFile> migrations() const override { return embedded::sqlite_migrations(); }
    std::chrono::milliseconds pause_for_other_writers() const override { return std::chrono::milliseconds(3); }

private:
    Path file_;
};

}  // namespace

std::unique_ptr<Database> sqlite_database(const Path& file) {
    return std::make_unique<SqliteDatabase>(file);
}

// SQLite opens a file only by its name, so it has one for as long as it is empty.
WorkingCopy::WorkingCopy(const Path& folder, InputFile* content) {
    const std::string name = name_in(folder);
    const auto require = [&](bool succeeded) {
        if (!succeeded) {
            throw Failure("cannot write {}: {}", name, system_error_text());
        }
    };
    const Path path = draft_name_for(folder / ".copy");
    file = Descriptor(::open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
    require(static_cast<bool>(file));
    connection = std::make_unique<SqliteConnection>(path, name);
    require(::unlink(path.c_str()) == 0 || errno == ENOENT);
    if (content != nullptr) {
        content->for_each_piece([&](std::string_view piece) { require(write_all(file, piece)); });
    }
    // A rollback journal or a log would need a name.
    connection->run_script(
        "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
        "PRAGMA trusted_schema = OFF");
}

void WorkingCopy::migrate(bool may_be_empty) const {
    store::migrate(embedded::sqlite_migrations(), *connection, may_be_empty);
}

}  // namespace dka::store

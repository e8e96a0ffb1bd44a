#include "sqlite.hpp"

#include <map>

#include <sqlite3.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/embedded.hpp"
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

// SQLite keeps no queue for its lock, and would soon look only ten times a second: too seldom to meet the pause between
// two transactions of an import.
int wait_for_lock(void* waiting_since, int tries) {
    auto& since = *static_cast<Steady::time_point*>(waiting_since);
    since = tries == 0 ? Steady::now() : since;
    sqlite3_sleep(1);
    return Steady::now() - since < lock_timeout ? 1 : 0;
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
    explicit SqliteConnection(const Path& file) : file_(file.string()) {
        sqlite3* handle = nullptr;
        const int status = sqlite3_open_v2(file.c_str(), &handle, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
        handle_.reset(handle);
        require(status == SQLITE_OK);
        sqlite3_busy_handler(handle, wait_for_lock, &waiting_since_);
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
        is_in_bulk_ = intent == Intent::bulk_write;
        if (is_in_bulk_) {
            // Ids are random, so a large import touches all of their index, all the time.
            run_script("PRAGMA cache_size = -131072");
        }
        run(intent == Intent::read ? "BEGIN" : "BEGIN IMMEDIATE");
    }

    void commit() override {
        run("COMMIT");
        if (std::exchange(is_in_bulk_, false)) {
            run_script("PRAGMA cache_size = -2000");
        }
    }

    // Fails only where SQLite has rolled back by itself.
    void roll_back() noexcept override { sqlite3_exec(handle_.get(), "ROLLBACK", nullptr, nullptr, nullptr); }

    void await_standby() override {}
    bool is_open() override { return true; }
    std::string_view server() const override { return file_; }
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
        // secure_delete misses the copies that rebalancing leaves in a page's free space; rebuilding does not.
        run_script("VACUUM");
        // A checkpoint that meets another one gives up at once, whatever the busy timeout.
        for (int attempt = 0; attempt < 10; ++attempt) {
            if (first("PRAGMA wal_checkpoint(TRUNCATE)")->number(0) == 0) {
                return;
            }
            sqlite3_sleep(200);
        }
        throw DatabaseFailure("{}: a long reader, such as a backup, keeps old pages in the log; try again after it",
                              file_);
    }

private:
    void require(bool succeeded) const {
        if (!succeeded) {
            throw DatabaseFailure("{}: {}", file_, sqlite3_errmsg(handle_.get()));
        }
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
    bool is_in_bulk_ = false;
    Steady::time_point waiting_since_;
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

}  // namespace dka::store

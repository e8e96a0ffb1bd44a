#include "postgres.hpp"

#include <map>
#include <thread>

#include <fmt/ranges.h>
#include <libpq-fe.h>
#include <poll.h>

#include "dka/base/base/embedded.hpp"
#include "dka/base/base/live.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"
#include "dka/store/store.hpp"
#include "postgres_values.hpp"

namespace dka::embedded {
std::span<const EmbeddedFile> postgres_migrations();
}

namespace dka::store {
namespace {

using namespace std::chrono_literals;
using Outcome = Owned<PGresult, PQclear>;

constexpr std::string_view read_only_state = "25006";

constexpr Seconds read_timeout = 4s;
// More than lock_timeout, so that the server's clearer error comes first.
constexpr Seconds write_timeout = 10s;
constexpr Seconds bulk_timeout = 1h;

// A node that hangs must not keep the others from writing, and a commit must be on disk whatever the server's default.
// The planner's statistics lag behind tables as short-lived as ours, and every statement has an index that fits.
// It overrates a range of ids, and would spend milliseconds on starting parallel workers for a few rows.
constexpr std::string_view session_settings =
    "SET lock_timeout = '5s'; SET idle_in_transaction_session_timeout = '15s'; SET client_min_messages = error;"
    "SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off; SET max_parallel_workers_per_gather = 0;"
    "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'";

// Every client shares this lock, so that a rotation of the seal key can tell that it is alone, and stay so.
constexpr std::string_view join_clients = "SELECT 1 WHERE pg_try_advisory_lock_shared(1684758885)";
constexpr std::string_view exclude_clients = "SELECT 1 WHERE pg_try_advisory_xact_lock(1684758885)";

constexpr std::string_view name_server = "SELECT CAST(extract(epoch FROM pg_postmaster_start_time()) AS TEXT)";
// ALTER DATABASE and ALTER ROLE reach only new sessions, and ours last for months.
constexpr std::string_view list_defaults =
    "SELECT coalesce(string_agg(setting, ' ' ORDER BY setting), '') FROM pg_db_role_setting, unnest(setconfig) setting "
    "WHERE setting LIKE 'default_transaction_read_only=%' "
    "AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))";

// Writers take turns on one lock ("dkad" in ASCII), which a commit holds until its change is visible. The message makes
// even a transaction that changes nothing wait for a synchronous standby: its 250 may rest on a row that the standby
// has not yet seen.
constexpr std::string_view begin_writing =
    "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(1684758884), pg_logical_emit_message(true, "
    "'dkad', '')";

std::string first_line(const char* message) {
    std::string_view lines = message;
    return std::string(take_line(lines));
}

// Each host's fault has a line. Those that are indented only give general advice.
std::string faults_of_hosts(std::string_view lines) {
    std::vector<std::string> faults;
    while (!lines.empty()) {
        if (const std::string_view line = take_line(lines); !line.empty() && !is_space(line.front())) {
            faults.emplace_back(line);
        }
    }
    return join(faults, "; ");
}

// Uses libpq's asynchronous calls only to put a deadline on every wait.
class PostgresConnection final : public Connection {
public:
    // `latest_server` is shared by the connections to one URL.
    PostgresConnection(const std::string& url, std::shared_ptr<Live<std::string>> latest_server)
        : latest_server_(std::move(latest_server)) {
        // The URL comes last, so it can override the rest.
        const std::array<const char*, 6> names{"target_session_attrs", "connect_timeout", "client_encoding",
                                               "application_name",     "dbname",          nullptr};
        const std::array<const char*, 6> values{"read-write", "3", "UTF8", "dkad", url.c_str(), nullptr};
        handle_.reset(PQconnectdbParams(names.data(), values.data(), 1));
        if (PQstatus(handle_.get()) != CONNECTION_OK) {
            throw DatabaseFailure("PostgreSQL: {}", faults_of_hosts(PQerrorMessage(handle_.get())));
        }
        require(PQsetnonblocking(handle_.get(), 1) == 0);
        was_writable_ = is_writable();
        PQsetNoticeProcessor(handle_.get(), [](void*, const char*) {}, nullptr);
        if (!is_among(parameter("server_encoding"), std::array{"UTF8", "SQL_ASCII"})) {
            throw DatabaseFailure("PostgreSQL: the database's encoding must be UTF8");
        }
        run_script(session_settings);
        if (!try_for_a_moment(join_clients)) {
            throw DatabaseFailure("PostgreSQL: the store is in use by `dkad restore` or `dkad rotate-seal`");
        }
        server_ = first(name_server)->bytes(0);
        defaults_ = first(list_defaults)->bytes(0);
        latest_server_->set(server_);
    }

    using Connection::run;
    Rows run(std::string_view sql, const std::vector<Value>& given) final { return execute(sql, Parameters(given)); }

    // OFFSET keeps the planner from making a join of it, which might read a whole index.
    Rows select_each(std::string_view sql, const std::vector<Fields>& lists) override {
        std::vector<std::string> arrays;
        std::vector<std::string> columns;
        while (arrays.size() < lists.size()) {
            arrays.push_back(fmt::format("${}", arrays.size() + 1));
            columns.push_back(fmt::format("p{}", arrays.size()));
        }
        return execute(fmt::format("SELECT found.* FROM unnest({}) AS given({}), LATERAL ({} OFFSET 0) AS found",
                                   join(arrays, ", "), join(columns, ", "), replace_all(sql, "$", "given.p")),
                       Parameters(lists));
    }

    void insert_each(std::string_view table, const std::vector<std::string_view>& columns, std::size_t count,
                     const RowMaker& row_at) override {
        // COPY takes two round trips.
        if (count <= 2) {
            Connection::insert_each(table, columns, count, row_at);
            return;
        }
        run_script(fmt::format("COPY {} ({}) FROM STDIN (FORMAT binary)", table, fmt::join(columns, ", ")));
        write_for_copy(count, row_at, [&](std::string_view piece) {
            require(PQputCopyData(handle_.get(), piece.data(), static_cast<int>(piece.size())) == 1);
        });
        finish(PQputCopyEnd(handle_.get(), nullptr));
    }

    void delete_all(std::string_view table, std::string_view column, const Fields& blobs) override {
        if (!blobs.empty()) {
            execute(fmt::format("DELETE FROM {} WHERE {} = ANY($1)", table, column),
                    Parameters(std::vector<Fields>{blobs}));
        }
    }

    void run_script(std::string_view sql) final { finish(PQsendQuery(handle_.get(), std::string(sql).c_str())); }

    void begin(Intent intent) override {
        require_same_defaults();
        timeout_ = intent == Intent::read ? read_timeout : (intent == Intent::write ? write_timeout : bulk_timeout);
        run_script(intent == Intent::read ? "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" : begin_writing);
        if (intent == Intent::bulk_write) {
            run_script("SET LOCAL idle_in_transaction_session_timeout = '10min'");
        }
    }

    void commit() override {
        // After a failed statement, COMMIT would roll back and call that a success.
        if (PQtransactionStatus(handle_.get()) != PQTRANS_INTRANS) {
            throw DatabaseFailure("PostgreSQL: the transaction was abandoned");
        }
        run_script("COMMIT");
        timeout_ = read_timeout;
    }

    // Hanging up rolls back, even if the server is stuck in a statement. A connection that failed is not used again.
    void roll_back() noexcept override { handle_.reset(); }

    // A commit that was waiting when the server restarted is visible afterwards, though no standby has it. The lock
    // keeps those who give up from leaving a waiting session each.
    void await_standby() override {
        run_script("SELECT pg_advisory_xact_lock(1684758886), pg_logical_emit_message(true, 'dkad', '')");
    }

    bool is_open() override {
        // A server that stops says so and then closes, which takes two reads to see.
        return server_ == *latest_server_->get() && PQconsumeInput(handle_.get()) == 1 &&
               (PQisBusy(handle_.get()), PQconsumeInput(handle_.get()) == 1);
    }

    std::string_view server() const override { return server_; }

    bool is_local() override {
        return first("SELECT 1 WHERE inet_server_addr() IS NULL OR inet_server_addr() = inet_client_addr()")
            .has_value();
    }

    void shut_others_out() override {
        if (!try_for_a_moment(exclude_clients)) {
            throw Failure("the store is in use by another dkad; stop it on every node first");
        }
    }

    std::int64_t format() override {
        const bool has_table =
            first("SELECT 1 FROM pg_class WHERE relname = 'format' AND pg_table_is_visible(oid)").has_value();
        return has_table ? first("SELECT number FROM format").value().number(0) : 0;
    }

    void set_format(std::int64_t format) override { run("UPDATE format SET number = $1", {format}); }

    std::int64_t bytes() override { return first("SELECT pg_database_size(current_database())")->number(0); }

    // These two are the work of the database's own administrator.
    std::vector<std::string> check_integrity() override { return {}; }
    void scrub() override {}

private:
    Rows execute(std::string_view sql, const Parameters& parameters) {
        const std::string& name = prepared(sql, parameters);
        const Outcome outcome =
            finish(PQsendQueryPrepared(handle_.get(), name.c_str(), parameters.count(), parameters.values.data(),
                                       parameters.lengths.data(), parameters.formats.data(), 1));
        return rows_of(outcome.get());
    }

    // The server takes that long to notice that the holder of a lock has gone.
    bool try_for_a_moment(std::string_view locking) {
        for (const auto deadline = Steady::now() + 2s; !first(locking); std::this_thread::sleep_for(50ms)) {
            if (Steady::now() > deadline) {
                return false;
            }
        }
        return true;
    }

    void require_same_defaults() {
        if (Steady::now() - defaults_seen_at_ < 1s) {
            return;
        }
        defaults_seen_at_ = Steady::now();
        if (first(list_defaults)->bytes(0) != defaults_) {
            latest_server_->set("");
            throw DatabaseFailure("PostgreSQL: default_transaction_read_only has changed for this database");
        }
    }

    std::string_view parameter(const char* name) const {
        const char* value = PQparameterStatus(handle_.get(), name);
        return value != nullptr ? value : "";
    }

    // The server reports a change with its next answer, so even a node that only reads learns of it.
    bool is_writable() const { return parameter("default_transaction_read_only") != "on"; }

    void require(bool succeeded) const {
        if (!succeeded) {
            throw DatabaseFailure("PostgreSQL: {}",
                                  handle_ ? first_line(PQerrorMessage(handle_.get())) : "the connection was given up");
        }
    }

    const std::string& prepared(std::string_view sql, const Parameters& parameters) {
        std::pair key(std::string(sql), parameters.types);
        if (const auto known = statements_.find(key); known != statements_.end()) {
            return known->second;
        }
        std::string name = fmt::format("s{}", statements_.size());
        finish(
            PQsendPrepare(handle_.get(), name.c_str(), key.first.c_str(), parameters.count(), parameters.types.data()));
        return statements_.emplace(std::move(key), std::move(name)).first->second;
    }

    void await_result(Steady::time_point deadline) {
        for (int unsent = 0; (unsent = PQflush(handle_.get())) != 0 || PQisBusy(handle_.get()) == 1;) {
            require(unsent >= 0);
            pollfd socket{PQsocket(handle_.get()), static_cast<short>(unsent > 0 ? POLLIN | POLLOUT : POLLIN), 0};
            const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Steady::now());
            if (left <= 0ms || ::poll(&socket, 1, static_cast<int>(left.count())) == 0) {
                handle_.reset();
                throw DatabaseFailure("PostgreSQL: no answer within {}", describe_duration(timeout_));
            }
            require(PQconsumeInput(handle_.get()) == 1);
        }
    }

    // The last result of what was sent. Nothing follows one that failed, or one that asks for COPY's rows.
    Outcome finish(int was_sent) {
        require(was_sent == 1);
        const auto deadline = Steady::now() + timeout_;
        Outcome last;
        while (PQresultStatus(last.get()) != PGRES_COPY_IN) {
            await_result(deadline);
            Outcome next(PQgetResult(handle_.get()));
            if (!next) {
                break;
            }
            last = std::move(next);
        }
        const char* state = PQresultErrorField(last.get(), PG_DIAG_SQLSTATE);
        if (was_writable_ && (!is_writable() || (state != nullptr && state == read_only_state))) {
            const std::string host = fmt::format("{}, port {},", PQhost(handle_.get()), PQport(handle_.get()));
            handle_.reset();
            throw DatabaseFailure("PostgreSQL: the server at {} has become read-only", host);
        }
        require(is_among(PQresultStatus(last.get()), std::array{PGRES_COMMAND_OK, PGRES_TUPLES_OK, PGRES_COPY_IN}));
        return last;
    }

    Owned<PGconn, PQfinish> handle_;
    std::shared_ptr<Live<std::string>> latest_server_;
    std::string server_;
    bool was_writable_ = false;
    std::string defaults_;
    Steady::time_point defaults_seen_at_ = Steady::now();
    Seconds timeout_ = read_timeout;
    std::map<std::pair<std::string, std::vector<Oid>>, std::string> statements_;
};

class PostgresDatabase final : public Database {
public:
    explicit PostgresDatabase(std::string url) : url_(std::move(url)) {}

    std::unique_ptr<Connection> connect() const override {
        return std::make_unique<PostgresConnection>(url_, latest_server_);
    }
    std::span<const EmbeddedFile> migrations() const override { return embedded::postgres_migrations(); }

private:
    std::string url_;
    std::shared_ptr<Live<std::string>> latest_server_ = std::make_shared<Live<std::string>>("");
};

}  // namespace

Result<PostgresUrl> PostgresUrl::parse(std::string_view text) {
    const std::string url(text);
    // libpq's own complaint would repeat the password.
    if (!(url.starts_with("postgresql://") || url.starts_with("postgres://")) ||
        !Owned<PQconninfoOption, PQconninfoFree>(PQconninfoParse(url.c_str(), nullptr))) {
        return fail("it must look like postgresql://user@host1,host2/database?sslmode=verify-full");
    }
    return PostgresUrl{url};
}

std::unique_ptr<Database> postgres_database(std::string url) {
    return std::make_unique<PostgresDatabase>(std::move(url));
}

}  // namespace dka::store

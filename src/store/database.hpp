#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "dka/base/base/embedded.hpp"
#include "dka/base/base/fields.hpp"
#include "dka/base/base/result.hpp"

// What the store needs of a database. The statements that go through it are plain SQL with $1, $2… for parameters,
// the same for every database. Each call throws DatabaseFailure if the database fails.
namespace dka::store {

class DatabaseFailure : public Failure {
public:
    using Failure::Failure;
};

struct Blob {
    std::string bytes;
};

using Value = std::variant<std::monostate, std::int64_t, std::string, Blob>;

struct Row {
    std::vector<Value> values;

    bool is_null(std::size_t column) const { return std::holds_alternative<std::monostate>(values.at(column)); }
    std::int64_t number(std::size_t column) const;
    // Of a text or a blob; empty for NULL.
    std::string_view bytes(std::size_t column) const;
};

using Rows = std::vector<Row>;
using RowMaker = std::function<Row(std::size_t index)>;

// Used by one thread at a time.
class Connection {
public:
    enum class Intent { read, write, bulk_write };

    virtual ~Connection() = default;

    virtual Rows run(std::string_view sql, const std::vector<Value>& parameters) = 0;
    Rows run(std::string_view sql) { return run(sql, {}); }
    std::optional<Row> first(std::string_view sql, const std::vector<Value>& parameters = {});
    // In order of the first column, which no two rows share. `start` is below all of its values.
    void for_each_page(std::string_view table, const std::vector<std::string_view>& columns, Value start,
                       const std::function<void(Rows)>& visit);
    void for_each_row(std::string_view table, const std::vector<std::string_view>& columns, const Value& start,
                      const std::function<void(const Row&)>& visit);
    // Several statements without parameters.
    virtual void run_script(std::string_view sql) = 0;

    // For many rows at once: a server is asked once, however many there are.
    // All the rows that a SELECT gives, in no order, when $1, $2… take each blob of their lists in turn.
    virtual Rows select_each(std::string_view sql, const std::vector<Fields>& lists);
    // A server takes in the first rows while `row_at` makes the later ones, so that must not use this connection.
    virtual void insert_each(std::string_view table, const std::vector<std::string_view>& columns, std::size_t count,
                             const RowMaker& row_at);
    void insert_all(std::string_view table, const std::vector<std::string_view>& columns, Rows rows);
    virtual void delete_all(std::string_view table, std::string_view column, const Fields& blobs);

    // A read sees one moment throughout. Writes take turns across all processes, so they commit in the order in which
    // they drew their sequence numbers.
    virtual void begin(Intent intent) = 0;
    // Returns once the changes would survive a power cut.
    virtual void commit() = 0;
    virtual void roll_back() noexcept = 0;
    // Outside a transaction. Returns once all that this connection has seen would survive a failover too.
    virtual void await_standby() = 0;
    // False if the other side is known to have hung up, or to have been replaced. It does not wait.
    virtual bool is_open() = 0;
    // Differs between connections that may see different histories, as after a failover.
    virtual std::string_view server() const = 0;
    // Whether the database is on this machine.
    virtual bool is_local() = 0;
    // Until the end of this transaction. Throws if the database knows of another client.
    virtual void shut_others_out() = 0;

    // The number of the last migration applied; 0 for an empty database.
    virtual std::int64_t format() = 0;
    virtual void set_format(std::int64_t format) = 0;

    virtual std::int64_t bytes() = 0;
    // Faults in the database's own structures.
    virtual std::vector<std::string> check_integrity() = 0;
    // Removes from the database's files whatever deleted rows left behind, as far as it can.
    virtual void scrub() = 0;

    // Commits if `work` returns, and rolls back if it throws.
    void transact(Intent intent, const std::function<void()>& work);
};

class Database {
public:
    virtual ~Database() = default;

    virtual std::unique_ptr<Connection> connect() const = 0;
    // In order: the first makes format 1.
    virtual std::span<const EmbeddedFile> migrations() const = 0;
    // Long enough for a writer that waits for the lock to find it free. Nothing where writers queue for it.
    virtual std::chrono::milliseconds pause_for_other_writers() const { return {}; }
};

// Brings the database to the current format. Refuses a newer one, and an empty one unless `may_be_empty`.
void migrate(std::span<const EmbeddedFile> migrations, Connection& connection, bool may_be_empty);

}  // namespace dka::store

#include "dka/store/store.hpp"

#include <future>

#include "postgres.hpp"
#include "spellings_index.hpp"
#include "sqlite.hpp"
#include "store_parts.hpp"

namespace dka::store {
using Intent = Connection::Intent;

namespace {

// With a first row, every backup names a place in the history, and every journal has a file.
void begin_history(Connection& connection, const Sealer& sealer) {
    History history(connection, sealer);
    if (history.head().number == 0) {
        connection.transact(Intent::write, [&] {
            if (history.head().number == 0) {
                history.begin(Records(connection, sealer).latest_sequence());
            }
        });
    }
}

}  // namespace

bool exists(const Location& location) {
    return location.postgres ? postgres_database(location.postgres->text)->connect()->format() > 0
                             : is_present(location.sqlite_file);
}

std::unique_ptr<Database> open_database(const Location& location, Store::IfAbsent if_absent) {
    if (location.postgres) {
        return postgres_database(location.postgres->text);
    }
    if (!is_present(location.sqlite_file)) {
        if (if_absent == Store::IfAbsent::refuse) {
            throw Failure("there is no store at {}; run `dkad init`, or `dkad restore` with a backup",
                          location.sqlite_file.string());
        }
        // SQLite would create it readable by all. Its log files copy this mode.
        create_file(location.sqlite_file, "", Access::owner_only);
    }
    return sqlite_database(location.sqlite_file);
}

Fields fitting_keys(Connection& connection, std::string_view seal_key) {
    auto keys = Sealer::keys_of(connection, seal_key);
    if (!keys) {
        throw Failure(
            "the seal key does not belong to this store; copy secrets/seal.key from where the store was made, or where "
            "its key was last rotated; a database from before that needs seal.key.previous");
    }
    return std::move(*keys);
}

std::unique_ptr<Connection> Store::Parts::connect() const {
    auto connection = database->connect();
    sealer.require_fit(*connection);
    return connection;
}

Store::Store(const Location& location, std::string_view seal_key, IfAbsent if_absent, Descriptor lock)
    : reserve_(location.reserve()) {
    reserve_.make_room_to_open();
    auto database = open_database(location, if_absent);
    auto connection = database->connect();
    migrate(database->migrations(), *connection, if_absent == IfAbsent::create);
    const auto has_key = [&] { return connection->first("SELECT 1 FROM state").has_value(); };
    if (if_absent == IfAbsent::create && !has_key()) {
        connection->transact(Intent::write, [&] {
            if (!has_key()) {
                Sealer({std::string(seal_key)}).enter_in(*connection);
            }
        });
    }
    parts_ =
        std::make_unique<Parts>(std::move(lock), std::move(database), fitting_keys(*connection, seal_key), location);
    begin_history(*connection, parts_->sealer);
    store::index_spellings(*connection, parts_->sealer);
    parts_->readers.adopt(std::move(connection));
}

Store::~Store() = default;

void Store::read(const std::function<void(const Transaction&)>& work) {
    parts_->readers.lend([&](Connection& connection) {
        connection.transact(Intent::read, [&] { work(Transaction(connection, parts_->sealer)); });
    });
}

std::optional<StoredRecord> Store::find(const RecordName& name) {
    const std::string id = id_of(name);
    return slots({id}).front().served(id);
}

std::vector<Slot> Store::slots(const Fields& ids) {
    std::vector<Slot> found;
    parts_->readers.lend([&](Connection& connection) { found = Records(connection, parts_->sealer).slots(ids); });
    return found;
}

std::vector<Change> Store::newest_spellings(const Fields& caseless_ids) {
    std::vector<Change> found;
    parts_->readers.lend(
        [&](Connection& connection) { found = Spellings(connection, parts_->sealer).newest(caseless_ids); });
    return found;
}

std::string Store::caseless_id_of(const RecordName& name) const {
    return parts_->sealer.caseless_id(name);
}

std::string Store::id_of(const RecordName& name) const {
    return parts_->sealer.record_id(name);
}

void Store::submit(Work work, Done done, IfJournalFails if_journal_fails) {
    parts_->writer.submit(std::move(work), std::move(done), if_journal_fails);
}

void Store::write(const Work& work, IfJournalFails if_journal_fails) {
    const auto outcome = std::make_shared<std::promise<std::optional<std::string>>>();
    submit(
        work, [outcome](std::optional<std::string> failure) { outcome->set_value(std::move(failure)); },
        if_journal_fails);
    if (const auto failure = outcome->get_future().get()) {
        throw Failure("{}", *failure);
    }
}

void Store::write_in_bulk(const Work& work) {
    const auto connection = parts_->connect();
    Transaction transaction(*connection, parts_->sealer, &parts_->checkpoint_file);
    connection->transact(Intent::bulk_write, [&] { transaction.run(work); });
}

void Store::index_spellings() {
    parts_->readers.lend([&](Connection& connection) { store::index_spellings(connection, parts_->sealer); });
}

std::chrono::milliseconds Store::pause_for_other_writers() const {
    return parts_->database->pause_for_other_writers();
}

std::int64_t Store::format() const {
    return std::ssize(parts_->database->migrations());
}

std::int64_t Store::bytes() {
    std::int64_t size = 0;
    parts_->readers.lend([&](Connection& connection) { size = connection.bytes(); });
    return size;
}

std::vector<std::string> Store::check_integrity() {
    return parts_->database->connect()->check_integrity();
}

void Store::scrub() {
    parts_->database->connect()->scrub();
}

}  // namespace dka::store

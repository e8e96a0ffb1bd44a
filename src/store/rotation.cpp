#include "dka/store/rotation.hpp"

#include "store_parts.hpp"

namespace dka::store {
namespace {

// What fails its seal under the old key is never sealed under the new one.
class Rotator {
public:
    Rotator(Connection& connection, const Sealer& old, const Sealer& next)
        : connection_(connection), old_(old), next_(next) {}

    Rotation run() {
        move_records();
        move_tokens();
        move_usage();
        move_queue();
        move_pending();
        move_named("notes");
        move_named("publications");
        move_named("members");
        move_named("blocks");
        move_ids("expiries");
        move_ids("removed_keys");
        move_history();
        next_.enter_in(connection_);
        return moved_;
    }

private:
    Blob carried(std::string_view ids) const { return {next_.carried_ids(ids)}; }

    Value resealed(const Row& row, std::size_t column, std::string_view kind, std::string_view id,
                   std::string_view new_id) const {
        const auto plain = old_.decrypt(row.bytes(column), context_of(kind, id));
        return plain ? Blob{next_.encrypt(*plain, context_of(kind, new_id))} : row.values[column];
    }

    void move_records() {
        const bool has_derivatives = connection_.first("SELECT 1 FROM derivatives LIMIT 1").has_value();
        Records(connection_, old_).for_each([&](const Change& change) {
            const Slot& slot = change.slot;
            const std::string id = next_.carried_ids(change.id);
            const std::string seal =
                slot.is_forged ? "" : next_.record_seal(id, slot.version, slot.record ? slot.record->json : "");
            connection_.run("UPDATE records SET id = $2, seal = $3, caseless = $4 WHERE sequence = $1",
                            {change.sequence, Blob{id}, Blob{seal},
                             change.caseless_id == change.id ? Value() : carried(change.caseless_id)});
            ++(slot.is_forged ? moved_.forged : slot.record ? moved_.records : moved_.deletions);
            if (has_derivatives && (slot.record || slot.is_forged)) {
                move_derivatives(change, id, seal);
            }
        });
    }

    void move_derivatives(const Change& of, const std::string& record_id, const std::string& seal) {
        for (const Row& row : connection_.run("SELECT id, sealed FROM derivatives WHERE record = $1", {Blob{of.id}})) {
            const std::string handle(row.bytes(0).substr(0, row.bytes(0).size() - of.id.size()));
            const std::string new_handle = next_.carried_ids(handle);
            connection_.run("UPDATE derivatives SET id = $2, record = $3, sealed = $4 WHERE id = $1",
                            {row.values[0], Blob{new_handle + record_id}, Blob{record_id},
                             resealed(row, 1, "derivatives", handle + (of.slot.record ? of.slot.record->seal : ""),
                                      new_handle + seal)});
        }
    }

    void move_tokens() {
        connection_.for_each_row("tokens", {"id", "owner", "mailbox", "seal", "barred"}, Blob{}, [&](const Row& row) {
            connection_.run("UPDATE tokens SET owner = $2, mailbox = $3, seal = $4, barred = $5 WHERE id = $1",
                            {row.values[0], carried(row.bytes(1)), carried(row.bytes(2)),
                             Blob{next_.carried_token_seal(row.bytes(3))}, carried(row.bytes(4))});
            ++moved_.tokens;
        });
    }

    void move_usage() {
        for (const Row& row : connection_.run("SELECT DISTINCT allowance FROM usage")) {
            connection_.run("UPDATE usage SET allowance = $2 WHERE allowance = $1",
                            {row.values[0], carried(row.bytes(0))});
        }
    }

    void move_queue() {
        const auto move = [&](const Row& row) {
            const std::string_view id = row.bytes(0);
            connection_.run(
                "UPDATE queue SET owner = $2, destination = $3, sealed = $4, last_error = $5, client = $6 WHERE id = "
                "$1",
                {row.values[0], carried(row.bytes(1)), carried(row.bytes(2)), resealed(row, 3, "mail", id, id),
                 resealed(row, 4, "error", id, id), carried(row.bytes(5))});
            ++moved_.mails;
        };
        connection_.for_each_row("queue", {"id", "owner", "destination", "sealed", "last_error", "client"},
                                 std::string(), move);
    }

    void move_pending() {
        connection_.for_each_row("pending", {"id", "owner", "sealed", "client"}, Blob{}, [&](const Row& row) {
            connection_.run("UPDATE pending SET owner = $2, sealed = $3, client = $4 WHERE id = $1",
                            {row.values[0], carried(row.bytes(1)),
                             resealed(row, 2, "pending", row.bytes(0), row.bytes(0)), carried(row.bytes(3))});
        });
    }

    void move_ids(std::string_view table) {
        for (const Row& row : connection_.run(fmt::format("SELECT id FROM {}", table))) {
            connection_.run(fmt::format("UPDATE {} SET id = $2 WHERE id = $1", table),
                            {row.values[0], carried(row.bytes(0))});
        }
    }

    // No backup from before has the new key, so no replay will need what a row holds for it under the old one.
    void move_history() {
        const std::int64_t last = History(connection_, old_).head().number;
        for_each_history_page(connection_, 0, last, [&](std::vector<HistoryRow> page) {
            for (HistoryRow& row : page) {
                Event event = row.open(old_);
                if (event.kind == Event::Kind::forged) {
                    continue;
                }
                event.redo = {};
                row.seal(event, next_);
                const auto address = Address::parse(event.address);
                connection_.run("UPDATE history SET revised_by = $2, mailbox = $3, sealed = $4 WHERE number = $1",
                                {row.number, last + 1, address ? Blob{next_.history_id(*address)} : Value(),
                                 Blob{std::move(row.sealed)}});
            }
        });
    }

    // A row may come by again under its new id, and then no longer opens under the old key.
    void move_named(std::string_view table) {
        const std::string update = fmt::format("UPDATE {} SET id = $2, sealed = $3 WHERE id = $1", table);
        connection_.for_each_row(table, {"id", "sealed"}, Blob{}, [&](const Row& row) {
            if (const auto plain = old_.decrypt(row.bytes(1), context_of(table, row.bytes(0)))) {
                const Blob id = carried(row.bytes(0));
                connection_.run(update, {row.values[0], id, Blob{next_.encrypt(*plain, context_of(table, id.bytes))}});
            }
        });
    }

    Connection& connection_;
    const Sealer& old_;
    const Sealer& next_;
    Rotation moved_;
};

std::unique_ptr<Connection> connect_migrated(const Database& database) {
    auto connection = database.connect();
    migrate(database.migrations(), *connection, false);
    return connection;
}

}  // namespace

bool is_sealed_with(const Location& location, std::string_view seal_key) {
    const auto database = open_database(location, Store::IfAbsent::refuse);
    return Sealer::keys_of(*connect_migrated(*database), seal_key).has_value();
}

Rotation rotate_seal(const Location& location, std::string_view seal_key, std::string_view new_key,
                     const RotationPlan& plan) {
    const auto database = open_database(location, Store::IfAbsent::refuse);
    const auto connection = connect_migrated(*database);
    Rotation moved;
    connection->transact(Connection::Intent::bulk_write, [&] {
        connection->shut_others_out();
        Fields keys = fitting_keys(*connection, seal_key);
        const Sealer old(keys);
        keys.emplace_back(new_key);
        const Sealer next(keys);
        moved = Rotator(*connection, old, next).run();
        CheckpointFile checkpoint_file(location.checkpoint_file);
        const LogStatus log = checkpoint_file.judge(checkpoint_file.read(), Log(*connection, old));
        Transaction(*connection, next, &checkpoint_file).run([&](Transaction& transaction) {
            transaction.history.set_cause(plan.cause);
            transaction.history.add(
                {.kind = Event::Kind::seal_rotated, .details = {{"records", std::to_string(moved.records)}}});
            if (!log.is_absent()) {
                begin_log(transaction, plan.hostname, log.head, plan.on_logging);
            }
            plan.more(transaction);
        });
    });
    return moved;
}

}  // namespace dka::store

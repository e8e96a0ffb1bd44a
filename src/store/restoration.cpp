#include "dka/store/restoration.hpp"

#include "dka/store/follower.hpp"
#include "replay.hpp"
#include "schema.hpp"
#include "store_parts.hpp"

namespace dka::store {
namespace {

// No key changes a thousand times a second, so a floor that rises with the clock stays ahead of what was issued above
// an earlier one, even if that restore is lost as well.
Loss loss_in(const Transaction& transaction) {
    const std::int64_t now =
        std::chrono::floor<std::chrono::milliseconds>(std::chrono::system_clock::now().time_since_epoch()).count();
    // An import brings no version above half of this, so only a forged row has one.
    constexpr std::int64_t absurd_version = (std::int64_t{1} << 53) / 4 * 3;
    const std::int64_t highest =
        transaction.connection
            .first("SELECT coalesce(max(version), 0) FROM records WHERE version < $1", {absurd_version})
            ->number(0);
    const Loss earlier = Loss::of(transaction.notes);
    return {.branch = std::max(now, earlier.branch + 1),
            .number = transaction.history.head().number + 1,
            .version_floor = std::max(highest, earlier.version_floor) + now};
}

}  // namespace

Restoration::Restoration(const Backup& backup, std::string_view seal_key, Cause cause)
    : copy_(backup.connection()),
      sealer_(std::make_unique<Sealer>(fitting_keys(copy_, seal_key))),
      cause_(std::move(cause)),
      is_log_whole_(!backup.has_halted_log()) {}

Restoration::~Restoration() = default;

void Restoration::write(const Store::Work& work) {
    copy_.transact(Connection::Intent::bulk_write, [&] { Transaction(copy_, *sealer_).run(work); });
}

Replayed Restoration::replay(const Path& journal, const OnProgress& on_progress) {
    Replayed replayed;
    std::int64_t start = 0;
    write([&](Transaction& transaction) {
        start = transaction.history.head().number;
        Replay replay(transaction, is_log_whole_);
        replay.run(journal, on_progress);
        replayed = {replay.changes(), transaction.history.head().time};
        is_log_whole_ = replay.is_log_whole();
    });
    write([&](Transaction& transaction) {
        // A copy of the journal may have an erasure and not yet all that it revised, and may go on as this node's.
        copy_.run("UPDATE history SET revised_by = $2 WHERE revised_by > $1",
                  {start, transaction.history.head().number + 1});
        conclude(transaction, {.details = {{"replayed", std::to_string(replayed.changes)}}});
    });
    return replayed;
}

void Restoration::accept_loss(const Store::Work& more) {
    is_log_whole_ = false;
    write([&](Transaction& transaction) {
        Event restored{.details = {{"loss", "accepted"}}, .redo = {.values = loss_in(transaction).fields()}};
        suffer_loss(transaction, restored);
        conclude(transaction, std::move(restored));
        more(transaction);
    });
}

void Restoration::conclude(Transaction& transaction, Event restored) const {
    if (!is_log_whole_) {
        transaction.log_writer.forget_forerunners();
    }
    // What came before has been logged where it happened.
    Follower::save_position(transaction, transaction.history.head().number);
    restored.kind = Event::Kind::restored;
    transaction.history.set_cause(cause_);
    transaction.history.add(std::move(restored));
}

Verification Restoration::verify() const {
    Verification found;
    Records(copy_, *sealer_).for_each([&](const Change& change) { found.add(change); });
    return found;
}

std::optional<LogHead> Restoration::check_against(const Location& destination) const {
    Journal(destination, *sealer_).require_in_step(copy_);
    const Log log(copy_, *sealer_);
    auto head = is_log_whole_ ? log.head().value_or(std::nullopt) : std::nullopt;
    CheckpointFile file(destination.checkpoint_file);
    if (head && file.kept_origin() == head->origin() && file.judge(file.read(), log).halt) {
        throw Failure("{} shows that entries of the key log were published which this journal lacks; use a later copy",
                      destination.checkpoint_file.string());
    }
    return head;
}

std::optional<Path> Restoration::put_in_place(const Location& destination, const std::function<void()>& prepare) const {
    const std::optional<LogHead> log = check_against(destination);
    const auto database = open_database(destination, Store::IfAbsent::create);
    const auto store = database->connect();
    migrate(database->migrations(), *store, true);
    std::optional<Path> set_aside;
    store->transact(Connection::Intent::bulk_write, [&] {
        store->shut_others_out();
        if (has_held_records(*store)) {
            throw Failure("the store is not empty");
        }
        prepare();
        // Without a journal, another node may have published more than this one's file says.
        const CheckpointFile file(destination.checkpoint_file);
        if (!log || file.kept_origin() != log->origin()) {
            set_aside = file.set_aside();
        }
        if (log) {
            file.advance(file.read(), log->keys->sign(log->tree.head()));
        }
        copy_tables(copy_, *store);
    });
    return set_aside;
}

}  // namespace dka::store

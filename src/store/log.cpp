#include "dka/base/base/text.hpp"
#include "log_rows.hpp"

namespace dka::store {
namespace {

// Of a row with position, entry, record and opening.
LogEntry checked_entry(const Sealer& sealer, const Row& row) {
    LogEntry entry{static_cast<std::uint64_t>(row.number(0)), std::string(row.bytes(1)), std::string(row.bytes(2))};
    const auto opening = sealer.decrypt(row.bytes(3), opening_context(entry.position, entry.entry, entry.record_id));
    entry.is_forged = !opening;
    if (opening && !opening->empty()) {
        const std::size_t size = opening->size() - 2 * tag_size;
        entry.opening = tlog::Opening::parse(opening->substr(0, size));
        entry.tags = opening->substr(size);
    }
    return entry;
}

}  // namespace

bool LogHead::has_replaced(std::string_view other_origin) const {
    return is_among(forerunner_id(other_origin), forerunners);
}

bool LogEntry::matches(std::string_view body) const {
    if (body.empty()) {
        return !may_hold_key();
    }
    return opening && opening->is_of(tlog::label_in(entry), value_or_throw(Record::parse_own(body)), body);
}

Result<std::optional<LogHead>> Log::head() const {
    const auto row = connection_.first("SELECT size, sealed FROM log_head ORDER BY size DESC LIMIT 1");
    if (!row) {
        return std::nullopt;
    }
    const Fields fields = unpack(sealer_.decrypt(row->bytes(1), head_context(row->number(0))).value_or(""));
    if (fields.empty()) {
        return fail("its head in the store fails its seal");
    }
    const std::string& birth = fields.at(0);
    const std::string& origin = fields.at(1);
    return LogHead{birth, sealer_.log_keys(origin.substr(0, origin.find('/')), birth),
                   tlog::Frontier::parse(fields.at(2)).value(), unpack(fields.at(3))};
}

Result<std::string> Log::tile(const tlog::Tile& tile) const {
    const std::int64_t first = place_of(std::max(tile.level, 0), tile.start());
    const Rows rows = connection_.run(
        tile.level > 0 ? "SELECT hash FROM log_hashes WHERE place BETWEEN $1 AND $2 ORDER BY place"
                       : "SELECT entry FROM log_entries WHERE position BETWEEN $1 AND $2 ORDER BY position",
        {first, first + static_cast<std::int64_t>(tile.width) - 1});
    if (rows.size() != tile.width) {
        return fail("the store lacks part of {}", tile.path());
    }
    std::string bytes;
    for (const Row& row : rows) {
        if (tile.level == tlog::Tile::bundle) {
            tlog::add_to_bundle(bytes, row.bytes(0));
        } else {
            bytes += tile.level == 0 ? tlog::leaf_hash(row.bytes(0)) : std::string(row.bytes(0));
        }
    }
    return bytes;
}

tlog::Prover Log::prover(tlog::TreeHead tree, tlog::TileCache* cache) const {
    return {std::move(tree), std::bind_front(&Log::tile, *this), cache};
}

// Asked for one id, a planner may choose to walk the whole log in order of position.
std::optional<LogEntry> Log::newest_of(const std::string& record_id) const {
    const auto row = connection_.first(
        "SELECT position, entry, record, opening FROM log_entries "
        "WHERE record BETWEEN $1 AND $1 ORDER BY record DESC, position DESC LIMIT 1",
        {Blob{record_id}});
    return row ? std::optional(checked_entry(sealer_, *row)) : std::nullopt;
}

std::vector<LogEntry> Log::entries_of(const Address& address, std::uint64_t from, std::size_t limit) const {
    return entries_of_owner(sealer_.owner_id(address), from, limit);
}

// The + 0 keeps the planner from that walk too.
std::vector<LogEntry> Log::entries_of_owner(std::string_view owner_id, std::uint64_t from, std::size_t limit) const {
    const auto [lowest, highest] = Sealer::record_ids_of(owner_id);
    std::vector<LogEntry> entries;
    for (const Row& row : connection_.run(
             "SELECT position, entry, record, opening FROM log_entries "
             "WHERE record BETWEEN $1 AND $2 AND position + 0 >= $3 ORDER BY position + 0 LIMIT $4",
             {Blob{lowest}, Blob{highest}, static_cast<std::int64_t>(from), static_cast<std::int64_t>(limit)})) {
        entries.push_back(checked_entry(sealer_, row));
    }
    return entries;
}

void Log::for_each(const std::function<void(const LogEntry&, bool has_record)>& visit) const {
    connection_.for_each_row("log_entries",
                             {"position", "entry", "record", "opening", "(SELECT 1 FROM records WHERE id = record)"},
                             INT64_MIN, [&](const Row& row) { visit(checked_entry(sealer_, row), !row.is_null(4)); });
}

tlog::Hash Log::hash_at(int level, std::uint64_t index) const {
    const auto row = connection_.first("SELECT hash FROM log_hashes WHERE place = $1", {place_of(level, index)});
    return tlog::Hash(row ? row->bytes(0) : "");
}

}  // namespace dka::store

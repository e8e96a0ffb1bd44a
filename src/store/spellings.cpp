#include "dka/store/spellings.hpp"

#include <algorithm>
#include <unordered_map>

#include "record_rows.hpp"

namespace dka::store {
namespace {

// With OR in place of the union, PostgreSQL would use neither index.
std::string select_spellings(std::string_view columns, std::string_view test = "= $1") {
    return fmt::format("SELECT {0} FROM records WHERE id {1} UNION ALL SELECT {0} FROM records WHERE caseless {1}",
                       columns, test);
}

// The sum keeps the planner from walking all records in their order.
std::string select_newest(std::string_view columns) {
    return fmt::format("SELECT {} FROM records WHERE sequence = (SELECT max(sequence + 0) FROM ({}) AS spellings)",
                       columns, select_spellings("sequence"));
}

Fields first_column_of(const Rows& rows) {
    Fields values;
    for (const Row& row : rows) {
        values.emplace_back(row.bytes(0));
    }
    return values;
}

}  // namespace

std::string Spellings::id_of(const RecordName& name) const {
    return sealer_.caseless_id(name);
}

std::vector<Change> Spellings::newest(const Fields& caseless_ids) const {
    if (caseless_ids.empty()) {
        return {};
    }
    static const std::string select = select_newest(change_columns);
    const Rows rows = connection_.select_each(select, {caseless_ids});
    std::unordered_map<std::string, Change> by_id;
    for (Change& change : checked_changes(sealer_, rows)) {
        by_id.emplace(change.caseless_id, std::move(change));
    }
    std::vector<Change> changes;
    std::ranges::transform(caseless_ids, std::back_inserter(changes), [&](const std::string& id) { return by_id[id]; });
    return changes;
}

std::vector<Change> Spellings::all(const Fields& caseless_ids) const {
    return caseless_ids.empty()
               ? std::vector<Change>()
               : checked_changes(sealer_, connection_.select_each(select_spellings(change_columns), {caseless_ids}));
}

std::vector<Address> Spellings::others_with_a_key(const RecordName& name) const {
    static const std::string select = select_spellings(change_columns, "= $1 AND id <> $2 AND body IS NOT NULL");
    std::vector<Address> others;
    for (const Change& change :
         checked_changes(sealer_, connection_.run(select, {Blob{id_of(name)}, Blob{sealer_.record_id(name)}}))) {
        if (auto other = change.name()) {
            others.push_back(std::move(other->address));
        }
    }
    std::ranges::sort(others, {}, &Address::str);
    return others;
}

bool Spellings::has_any() const {
    return connection_.first("SELECT 1 FROM records WHERE caseless IS NOT NULL LIMIT 1").has_value();
}

std::string Spellings::id_shared_by(const std::string& record_id) const {
    const auto row = connection_.first("SELECT coalesce(caseless, id) FROM records WHERE id = $1", {Blob{record_id}});
    return row ? std::string(row->bytes(0)) : record_id;
}

std::string Spellings::newest_beside(const std::string& record_id) const {
    const auto row = connection_.first(select_newest("id"), {Blob{id_shared_by(record_id)}});
    return row ? std::string(row->bytes(0)) : record_id;
}

Fields Spellings::all_beside(const std::string& record_id) const {
    return first_column_of(connection_.run(select_spellings("id"), {Blob{id_shared_by(record_id)}}));
}

std::vector<Change> Spellings::all_of(const RecordName& name, LetterCase letter_case) const {
    std::vector<Change> changes = all({id_of(name)});
    const std::string own = sealer_.record_id(name);
    std::erase_if(changes,
                  [&](const Change& each) { return letter_case == LetterCase::significant && each.id != own; });
    std::ranges::sort(changes, std::greater(), &Change::sequence);
    return changes;
}

std::vector<RecordName> Spellings::keys_of_mailbox(const Address& address, LetterCase letter_case) const {
    const auto [lowest, highest] = Sealer::record_ids_of(sealer_.history_id(address));
    std::vector<Change> keys = checked_changes(
        sealer_, connection_.run(select_spellings(change_columns, "BETWEEN $1 AND $2 AND body IS NOT NULL"),
                                 {Blob{lowest}, Blob{highest}}));
    std::ranges::sort(keys, std::greater(), &Change::sequence);
    std::vector<RecordName> names;
    for (const Change& change : keys) {
        if (auto name = change.name(); name && name->address.mailbox(letter_case) == address.mailbox(letter_case)) {
            names.push_back(std::move(*name));
        }
    }
    return names;
}

Fields Spellings::ids_after(const std::string& id, std::size_t limit) const {
    return first_column_of(connection_.run(
        "SELECT id FROM (SELECT id FROM records WHERE id > $1 ORDER BY id LIMIT $2) AS own UNION ALL "
        "SELECT caseless FROM (SELECT caseless FROM records WHERE caseless > $1 ORDER BY caseless LIMIT $2) AS shared "
        "ORDER BY 1 LIMIT $2",
        {Blob{id}, static_cast<std::int64_t>(limit)}));
}

bool Spellings::is_unindexed(const Change& change) const {
    return change.slot.record && change.caseless_id == change.id && !caseless_column(sealer_, *change.name()).empty();
}

}  // namespace dka::store

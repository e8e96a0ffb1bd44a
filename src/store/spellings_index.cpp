#include "spellings_index.hpp"

#include <map>
#include <set>

#include "dka/base/base/text.hpp"
#include "dka/store/notes.hpp"
#include "dka/store/spellings.hpp"

namespace dka::store {
namespace {

constexpr std::string_view indexed_note = "spellings position";

// A deleted record is known only by a hash, so its spelling can only be guessed: Jane.Doe, Jane.doe, JANE.DOE and
// JDoe are what mail systems write.
std::set<std::string> usual_spellings_of(const Address& address) {
    const std::string lower = to_lower(address.local_part());
    const std::string upper = to_upper(lower);
    std::string words = lower;
    for (std::size_t index = 0; index < lower.size(); ++index) {
        words[index] = index == 0 || !is_alnum(lower[index - 1]) ? upper[index] : lower[index];
    }
    const auto with_capitals = [&](std::size_t count) {
        return upper.substr(0, count) + lower.substr(std::min(count, lower.size()));
    };
    return {words, with_capitals(1), with_capitals(2), upper, lower};
}

// It gives the caseless id of each record that lacks it.
std::map<std::string, std::string> missing_ids(Connection& connection, const Sealer& sealer, std::int64_t position) {
    const Records records(connection, sealer);
    const Spellings spellings(connection, sealer);
    std::set<std::string> deleted;
    connection.for_each_row("records", {"sequence", "id", "CASE WHEN body IS NULL AND caseless IS NULL THEN 1 END"},
                            position, [&](const Row& row) {
                                if (!row.is_null(2)) {
                                    deleted.emplace(row.bytes(1));
                                }
                            });
    std::map<std::string, std::string> missing;
    records.for_each(
        [&](const Change& change) {
            if (spellings.is_unindexed(change)) {
                missing.emplace(change.id, spellings.id_of(*change.name()));
            }
            const auto name = deleted.empty() ? std::nullopt : change.name();
            for (const std::string& local_part : name ? usual_spellings_of(name->address) : std::set<std::string>()) {
                const Address guess = value_or_throw(Address::parse(local_part + '@' + name->address.domain().str()));
                if (const std::string id = records.id_of({guess, name->selector});
                    deleted.contains(id) && id != spellings.id_of(*name)) {
                    missing.emplace(id, spellings.id_of(*name));
                }
            }
        },
        position);
    return missing;
}

}  // namespace

void index_spellings(Connection& connection, const Sealer& sealer) {
    constexpr std::size_t rows_a_transaction = 2000;
    Notes notes(connection, sealer);
    std::int64_t position = 0;
    std::int64_t latest = 0;
    std::map<std::string, std::string> missing;
    connection.transact(Connection::Intent::read, [&] {
        position = notes.number(indexed_note);
        latest = Records(connection, sealer).latest_sequence();
        if (position < latest) {
            missing = missing_ids(connection, sealer, position);
        }
    });
    if (position >= latest) {
        return;
    }
    auto next = missing.begin();
    do {
        connection.transact(Connection::Intent::write, [&] {
            for (std::size_t count = 0; next != missing.end() && count < rows_a_transaction; ++next, ++count) {
                connection.run("UPDATE records SET caseless = $2 WHERE id = $1",
                               {Blob{next->first}, Blob{next->second}});
            }
            if (next == missing.end()) {
                notes.put(indexed_note, std::to_string(std::max(latest, notes.number(indexed_note))));
            }
        });
    } while (next != missing.end());
}

void note_as_indexed(Connection& connection, const Sealer& sealer, std::int64_t first, std::int64_t last) {
    if (Notes notes(connection, sealer); notes.number(indexed_note) + 1 >= first) {
        notes.put(indexed_note, std::to_string(last));
    }
}

}  // namespace dka::store

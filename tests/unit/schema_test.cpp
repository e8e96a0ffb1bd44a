#include "store/schema.hpp"

#include "dka/store/log_status.hpp"
#include "dka/store/rotation.hpp"
#include "store_support.hpp"

namespace dka::store {
namespace {

using namespace std::chrono_literals;

// A rotation needs the store to itself, so these tests keep none open.
class SchemaContract : public testing::Test {
protected:
    SchemaContract() {
        Store store(location, old_key, Store::IfAbsent::create);
        store.write([&](Transaction& t) { fill(t); });
        store.write([&](Transaction& t) { begin_log(t, host, std::nullopt, [](auto, auto) {}); });
    }

    // Every column that depends on the seal key must get a value here.
    void fill(Transaction& t) const {
        const Time now = FakeClock().now();
        const Address owner = address("user0@example.com");
        const ClientId client{"192.0.2.1"};
        t.tokens.issue("a token", owner, now, 1h);
        // The log stores a hash for each full tile.
        for (int number = 0; number < 256; ++number) {
            t.records.put({{address(fmt::format("User{}@example.com", number)), {}}, {"QQ=="}, {}, 1, now});
        }
        t.records.for_each([&](const Change& change) {
            t.derivatives.put(change.id, change.slot.record->seal, {{"a handle", "content"}});
        });
        const store::Member member{t.members.id_of(address("member@example.com")), "member@example.com", "example.com"};
        t.members.admit({&member, 1});
        t.members.block(member);
        t.removed_keys.add(owner, Fingerprint::parse(std::string(40, 'A')).value());
        t.expiries.replace({{t.records.id_of({owner, {}}), {now}}});
        t.usage.count("an allowance", now);
        t.queue.add({"a mail", owner, "text", Priority::anyone, now, now + 1h}, &client);
        t.queue.postpone("a mail", now, "an error");
        t.notes.put("a note", "content");
        t.pending.put("a token", owner, "content", false, client, now + 1h);
        t.publications.put(t.publications.id_of("a name"), "content", now);
    }

    Rows sql(std::string_view statement) const {
        return open_database(location, Store::IfAbsent::refuse)->connect()->run(statement);
    }

    using Contents = std::map<std::string, std::set<std::string>>;

    Contents contents() const {
        Contents all;
        const auto connection = open_database(location, Store::IfAbsent::refuse)->connect();
        for (const TableShape& table : schema()) {
            for (const TableShape::Column& column : table.columns) {
                auto& values = all[fmt::format("{}.{}", table.name, column.name)];
                // A rotation adds rows of its own to the history, and only those about an address have every column.
                const char* rows = table.name == "history" ? "WHERE mailbox IS NOT NULL AND number <= 257" : "";
                for (const Row& row :
                     connection->run(fmt::format("SELECT {} FROM {} {}", column.name, table.name, rows))) {
                    values.insert(std::holds_alternative<std::int64_t>(row.values[0]) ? std::to_string(row.number(0))
                                                                                      : std::string(row.bytes(0)));
                }
            }
        }
        return all;
    }

    static constexpr std::string_view old_key = "a seal key of thirty-two bytes..";
    const Domain host = domain("dka.example.com");
    TemporaryFolder folder;
    Location location{folder / "store.db", emptied_postgres(), folder / "log.checkpoint"};
};

TEST_F(SchemaContract, TheListHasEveryTableAndColumnThatTheMigrationsMake) {
    // On PostgreSQL, one more table holds the number of the format.
    const Rows made =
        sql(location.postgres ? "SELECT CAST(table_name || '.' || column_name AS TEXT) FROM information_schema.columns "
                                "WHERE table_schema = 'public' AND table_name <> 'format'"
                              : "SELECT t.name || '.' || c.name FROM sqlite_schema t, pragma_table_info(t.name) c "
                                "WHERE t.type = 'table'");
    std::set<std::string> in_the_database;
    std::set<std::string> in_the_list;
    for (const Row& row : made) {
        in_the_database.emplace(row.bytes(0));
    }
    for (const auto& [name, values] : contents()) {
        in_the_list.insert(name);
    }
    EXPECT_EQ(in_the_database, in_the_list);
}

TEST_F(SchemaContract, ARotationRemakesWhatTheListSaysAndKeepsTheRest) {
    const Contents before = contents();
    rotate_seal(location, old_key, "another key of thirty-two bytes.", {host, [](auto, auto) {}, [](Transaction&) {}});
    const Contents after = contents();
    for (const TableShape& table : schema()) {
        for (const TableShape::Column& column : table.columns) {
            const std::string name = fmt::format("{}.{}", table.name, column.name);
            const auto is_still_there = [&](const std::string& value) { return after.at(name).contains(value); };
            ASSERT_FALSE(before.at(name).empty()) << "fill() must give a row to " << table.name;
            EXPECT_EQ(before.at(name).size(), after.at(name).size()) << name;
            EXPECT_EQ(std::ranges::count_if(before.at(name), is_still_there),
                      column.rotation == TableShape::Column::Rotation::keeps ? before.at(name).size() : 0)
                << name;
        }
    }
}

}  // namespace
}  // namespace dka::store

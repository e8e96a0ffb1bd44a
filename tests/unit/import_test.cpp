#include "dka/features/importing/import.hpp"

#include <future>
#include <random>

#include "dka/store/log_status.hpp"
#include "store_support.hpp"

namespace dka::importing {
namespace {

using namespace std::chrono_literals;

std::string user(std::size_t number) {
    return fmt::format("u{}@example.com", number);
}

class ImportTest : public StoreTest {
protected:
    // `on_writing` is called in each transaction that writes, with the number of those before it.
    Report run(const std::function<void(std::size_t)>& on_writing = [](std::size_t) {}) {
        std::optional<std::size_t> written;
        Import import(store, Beginning::now(store), {folder / "", false, [&](std::int64_t) { written = 0; }, 4});
        for (const PartialRecord& record : file) {
            import.stage().add(import.ready(record), import.stage().size(), "");
        }
        const Rules rules{.judge = [](const Staged&, const Current&) { return Enter{}; },
                          .prepare = [&](const auto&, const auto&) { written ? on_writing((*written)++) : void(); },
                          .place_of = [](const Staged& staged) { return fmt::format("line {}", staged.turn + 1); },
                          .selectors_per_address = 2};
        Report report(folder / "");
        import.run(rules, report);
        import.finish();
        return report;
    }

    void stop_at(std::size_t stop) {
        const auto fail_there = [&](std::size_t batch) { batch == stop ? throw Failure("stopped") : void(); };
        EXPECT_HAS(failure_of([&] { run(fail_there); }), "stopped; the import is not complete");
    }

    void add_users(std::size_t count) {
        for (std::size_t number = 0; number < count; ++number) {
            file.push_back({name_of(user(number)), {"QUFB"}});
        }
    }

    void enrol(const RecordName& name) {
        store.write([&](store::Transaction& t) {
            t.records.put({name, {"T1dO"}, {"mailbox-control"}, t.records.slot(name).version + 1, clock.now()});
        });
    }

    // The first of the file that is in the store, or that is not.
    RecordName first(bool is_stored) {
        return std::ranges::find(file, is_stored, [&](const auto& each) { return store.find(each.name).has_value(); })
            ->name;
    }

    std::vector<PartialRecord> file;
};

// Its id is below the stored one's for some selectors, and above it for others.
TEST_F(ImportTest, ANewNameIsToldOfTheOtherKeysOfItsAddress) {
    enrol(name_of(user(0)));
    store.read([&](const store::Transaction& t) {
        for (int number = 0; number < 100; ++number) {
            const RecordName name{address(user(0)), Selector::parse(fmt::format("s{}", number)).value()};
            EXPECT_EQ(t.records.statuses({store.id_of(name)}).at(0).keys_of_address, 1U);
        }
        EXPECT_EQ(t.records.statuses({store.id_of(name_of(user(1)))}).at(0).keys_of_address, 0U);
    });
}

TEST_F(ImportTest, OneThatIsStoppedAgainAndAgainWritesEachRecordOnce) {
    store.write([](store::Transaction& t) { store::begin_log(t, domain("dka.example.com"), {}, [](auto, auto) {}); });
    add_users(12);
    for (std::size_t number = 0; number < 12; number += 2) {
        file.push_back({name_of(user(number)), {"QkJC"}});
    }
    for (const std::size_t stop : {0, 1, 8, 2}) {
        stop_at(stop);
    }
    const Report report = run();
    EXPECT_GE(report.unchanged, 8);
    EXPECT_EQ(report.imported + report.unchanged, 18);
    EXPECT_EQ(report.skipped.size(), 0U);
    for (std::size_t number = 0; number < 12; ++number) {
        const Record record = record_of(name_of(user(number))).value();
        EXPECT_EQ(record.key.public_key, number % 2 == 0 ? "QkJC" : "QUFB");
        EXPECT_EQ(record.version, number % 2 == 0 ? 2 : 1);
    }
    EXPECT_EQ(store::inspect_log(store).head.value().tree.size(), 18U);
    EXPECT_EQ(store::verify_log(store, [](auto, auto) {}), std::vector<std::string>());
    // It was finished, so this is a new one. It passes over the versions that its own later ones have replaced.
    const Report again = run();
    EXPECT_EQ(again.replaced.size(), 12U);
    EXPECT_EQ(again.unchanged, 6);
}

TEST_F(ImportTest, WhatChangesAfterItsBeginningStays) {
    add_users(20);
    stop_at(2);
    const RecordName replaced = first(true);
    const RecordName enrolled = first(false);
    enrol(replaced);
    enrol(enrolled);
    const RecordName deleted = first(false);
    enrol(deleted);
    const auto crowded =
        std::ranges::find_if(file.rbegin(), file.rend(), [&](auto& each) { return !store.find(each.name); });
    enrol(name_of(crowded->name.address.str(), "one"));
    enrol(name_of(crowded->name.address.str(), "two"));
    store.write([&](store::Transaction& t) { t.records.erase(deleted); });

    const Report report = run();
    EXPECT_EQ(report.imported, 9);
    EXPECT_EQ(report.unchanged, 7);
    EXPECT_EQ(report.skipped.size(), 4U);
    EXPECT_EQ(record_of(replaced).value().key.public_key, "T1dO");
    EXPECT_EQ(record_of(enrolled).value().key.public_key, "T1dO");
    EXPECT_FALSE(store.find(deleted));
    EXPECT_FALSE(store.find(crowded->name));
}

TEST_F(ImportTest, RefusalsAreListedInTheOrderOfTheInput) {
    add_users(20);
    for (const char* selector : {"second", "third"}) {
        for (std::size_t number = 0; number < 20; ++number) {
            file.push_back({name_of(user(number), selector), {"QUFB"}});
        }
    }
    const Report report = run();
    std::size_t number = 0;
    report.skipped.for_each([&](const Skipped& skipped) {
        EXPECT_EQ(skipped.place, fmt::format("line {}", 41 + number));
        EXPECT_EQ(skipped.reason, user(number++) + " would have more than 2 selectors");
    });
    EXPECT_EQ(number, 20U);
    EXPECT_EQ(sql("SELECT 1 FROM records").size(), 40U);
}

TEST_F(ImportTest, AnotherWriterGetsItsTurnBeforeTheEnd) {
    add_users(400);
    store::Store other(location, seal_key);
    const Record late{name_of("late@example.com"), {"T1dO"}, {}, 1, clock.now()};
    std::future<void> writing;
    run([&](std::size_t batch) {
        if (batch == 0) {
            writing = std::async(std::launch::async, [&] { other.write([&](auto& t) { t.records.put(late); }); });
        }
        // As a full batch would, it holds the lock for nearly all of the time.
        writing.wait_for(40ms);
    });
    writing.get();
    store.read([&](const store::Transaction& t) {
        EXPECT_LT(t.records.statuses({store.id_of(late.name)}).at(0).sequence, t.records.latest_sequence());
    });
}

TEST_F(ImportTest, TheStageGivesBackAllThatItTookWithEachAddressTogetherAndLeavesNoFile) {
    const TemporaryFolder own;
    std::mt19937 chance(1);
    Stage stage(own / "");
    std::vector<PartialRecord> records;
    for (std::size_t turn = 0; turn < 600; ++turn) {
        const std::string mailbox = user(chance() % 100);
        PartialRecord& record = records.emplace_back(PartialRecord{
            name_of(mailbox, "ssh"), {std::string(chance() % 4 == 0 ? chance() % 90'000 : 4, 'A'), R"({"a":1})"}});
        if (chance() % 2 == 0) {
            record.version = chance();
            record.updated_at = from_unix(static_cast<std::int64_t>(chance()) - INT32_MAX);
            record.verification_methods = Fields(chance() % 3, "");
        }
        stage.add({record, store}, turn, std::to_string(turn / 2));
    }
    EXPECT_TRUE(std::filesystem::is_empty(own / ""));

    std::vector<std::pair<std::string, std::size_t>> order;
    stage.for_each_batch(7, 100, [&](const Stage::Batch& batch) {
        EXPECT_TRUE(order.empty() || order.back().first != store::owner_in(batch.front().id));
        for (const auto& [id, turn, note, given] : batch) {
            const auto fields = [](const PartialRecord& each) {
                return std::tie(each.name, each.key, each.verification_methods, each.version, each.updated_at);
            };
            EXPECT_TRUE(fields(given) == fields(records.at(turn)) && id == store.id_of(given.name) &&
                        note == std::to_string(turn / 2))
                << turn;
            order.emplace_back(store::owner_in(id), turn);
        }
    });
    EXPECT_EQ(order.size(), records.size());
    EXPECT_EQ(std::ranges::adjacent_find(order, std::greater_equal()), order.end());
}

TEST_F(ImportTest, AnAddressWithMoreRecordsThanMemoryShouldHoldIsRefused) {
    file.assign(10'003, {name_of(user(0)), {"QUFB"}});
    EXPECT_EQ(failure_of([&] { run(); }), "nothing was imported: u0@example.com has more than 10002 records");
}

TEST(Spool, SortsManyRunsOfSmallAndLargeItemsAndKeepsTheOrderOfEqualKeys) {
    const TemporaryFolder folder;
    std::mt19937 chance(2);
    Spool spool(folder / "");
    std::multimap<std::string, std::string> model;
    for (int turn = 0; turn < 20'000; ++turn) {
        const std::string key = std::to_string(chance() % 3000) + std::string(chance() % 50 == 0 ? 1000 : 0, '\xFF');
        const std::string value = std::to_string(turn) + std::string(chance() % 10 == 0 ? chance() % 30'000 : 0, 'v');
        spool.add(key, value);
        model.emplace(key, value);
    }
    Spool::Cursor items(spool);
    for (const auto& [key, value] : model) {
        ASSERT_TRUE(items.has_item() && items.key() == key && items.value() == value) << value.substr(0, 5);
        items.advance();
    }
    EXPECT_FALSE(items.has_item());
    EXPECT_FALSE(Spool::Cursor(Spool(folder / "")).has_item());
}

}  // namespace
}  // namespace dka::importing

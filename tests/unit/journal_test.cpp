#include <fstream>

#include "dka/store/erasure.hpp"
#include "dka/store/journal_status.hpp"
#include "dka/store/restoration.hpp"
#include "store_support.hpp"

namespace dka::store {
namespace {

using namespace std::chrono_literals;

class JournalContract : public StoreTest {
protected:
    void put(std::string_view mailbox, std::size_t size = 4) {
        store.write(
            [&](Transaction& t) {
                const RecordName name = name_of(mailbox);
                t.records.put({name, {std::string(size, 'A')}, {}, t.records.slot(name).version + 1, clock.now()});
            },
            Store::IfJournalFails::fail);
    }

    // After this, the next change begins another file.
    void fill_a_file() {
        for (const char* mailbox : {"big1@example.com", "big2@example.com"}) {
            put(mailbox, full_journal_file / 2);
        }
    }

    void back_up() {
        NewFile file(folder / "backup", Access::owner_only);
        write_backup(store, {}, folder / "", std::bind_front(&NewFile::write, &file));
        file.commit();
    }

    std::size_t replay() {
        InputFile source = value_or_throw(InputFile::open(folder / "backup"));
        const Backup backup(source, folder / "");
        return Restoration(backup, seal_key, {}).replay(location.journal, [](auto, auto) {}).changes;
    }

    Path file(std::size_t index) const {
        return location.journal / journal_files_in(location.journal).at(index).name();
    }
    static std::string bytes_of(const Path& path) { return value_or_throw(read_file(path, SIZE_MAX / 2)); }
    static void overwrite(const Path& path, const std::string& bytes) { std::ofstream(path) << bytes; }

    void forget_all_that_is_older_than(Time time, Time now) {
        for (std::optional<std::int64_t> position = 0; position;) {
            store.write([&](Transaction& t) { position = t.history.forget_old(time, now, *position); });
        }
    }

    std::vector<std::int64_t> numbers() {
        std::vector<std::int64_t> all;
        for (const Row& row : sql("SELECT number FROM history ORDER BY number")) {
            all.push_back(row.number(0));
        }
        return all;
    }
};

TEST_F(JournalContract, EveryChangedByteIsDamageAndEveryCutIsATornWrite) {
    put("a@example.com");
    const std::size_t before_last = bytes_of(file(0)).size();
    put("b@example.com");
    const std::string whole = bytes_of(file(0));
    const Path copy = folder / "copy";
    for (std::size_t index = 0; index < whole.size(); ++index) {
        for (const char byte : {static_cast<char>(whole[index] ^ 1), whole[index] == 0 ? '\xFF' : '\0'}) {
            overwrite(copy, std::string(whole).replace(index, 1, 1, byte));
            ASSERT_TRUE(Frames::read(copy).is_damaged) << index;
        }
    }
    for (std::size_t size = before_last; size < whole.size(); ++size) {
        // The zeros are those of a file that got its size and not its bytes.
        for (const std::size_t zeros : {std::size_t{0}, size + 4 <= whole.size() ? whole.size() - size : 0}) {
            overwrite(copy, whole.substr(0, size) + std::string(zeros, '\0'));
            const Frames frames = Frames::read(copy);
            ASSERT_TRUE(!frames.is_damaged && frames.size == before_last && frames.rows.size() == 2) << size;
        }
    }
}

TEST_F(JournalContract, WhatItLacksIsCopiedAgainByteForByte) {
    put("a@example.com");
    put("b@example.com");
    const std::string whole = bytes_of(file(0));
    for (const std::string& harmed : {whole.substr(0, whole.size() - 9), whole.substr(0, 20), std::string(),
                                      std::string(whole).replace(whole.size() / 2, 9, "different")}) {
        overwrite(file(0), harmed);
        Store other(location, seal_key);
        sync_journal(other);
        EXPECT_EQ(bytes_of(file(0)), whole);
    }
    std::filesystem::remove_all(location.journal);
    sync_journal(store);
    EXPECT_EQ(bytes_of(file(0)), whole);
}

TEST_F(JournalContract, AMissingFileIsAGapUnlessTheBackupIsLater) {
    back_up();
    fill_a_file();
    fill_a_file();
    put("a@example.com");
    const std::size_t files = journal_files_in(location.journal).size();
    ASSERT_GE(files, 3U);
    EXPECT_EQ(replay(), 5U);
    std::filesystem::remove(file(1));
    EXPECT_HAS(failure_of([&] { replay(); }), "there is a gap: the changes from 4 to ");
    EXPECT_HAS(join(verify_history(store), "\n"), "the journal lacks the changes from 4 to ");
    std::filesystem::remove(folder / "backup");
    back_up();
    put("b@example.com");
    EXPECT_EQ(replay(), 1U);
}

TEST_F(JournalContract, AnErasureRewritesOnlyTheFilesThatNeedItAndShrinksNone) {
    put("a@example.com", 4000);
    fill_a_file();
    fill_a_file();
    put("b@example.com");
    const Fields before{bytes_of(file(0)), bytes_of(file(1))};
    store.write([&](Transaction& t) {
        t.records.erase_all_of(address("a@example.com"));
        Erasure erasure(t, address("a@example.com"), false);
        EXPECT_EQ(erasure.remove_traces().changes, 2U);
        erasure.enter_in_history(1);
    });
    EXPECT_TRUE(bytes_of(file(0)) != before[0] && bytes_of(file(0)).size() == before[0].size());
    EXPECT_TRUE(bytes_of(file(1)) == before[1]);
    const Event erased = Frames::read(file(0)).rows.at(1).open(store.parts().sealer);
    EXPECT_EQ(erased.kind, Event::Kind::stored);
    EXPECT_EQ(erased.address + erased.selector + erased.record, "");
    EXPECT_EQ(verify_history(store), Fields());
}

TEST_F(JournalContract, ADatabaseThatWasSetBackTakesOnlyTheOperatorsRemovals) {
    put("a@example.com");
    put("b@example.com");
    const std::string whole = bytes_of(file(0));
    sql("DELETE FROM history WHERE number = 3");
    EXPECT_HAS(failure_of([&] { put("c@example.com"); }), "it has changes that the database lacks");
    EXPECT_FALSE(store.find(name_of("c@example.com")));
    store.write([](Transaction& t) { t.records.erase(name_of("a@example.com")); });
    EXPECT_FALSE(store.find(name_of("a@example.com")));
    EXPECT_HAS(failure_of([&] { put("c@example.com"); }), "it has changes that the database lacks");
    EXPECT_EQ(bytes_of(file(0)), whole);
}

TEST_F(JournalContract, OldRowsExpireAndTheLastOneNamesNobody) {
    const Time now = SystemClock().now();
    store.write([&](Transaction& t) {
        t.history.add_each(4500, [](auto) { return Event{.kind = Event::Kind::deleted, .address = "a@example.com"}; });
    });
    forget_all_that_is_older_than(now - 1h, now);
    EXPECT_EQ(numbers().size(), 4501U);
    for (int round = 0; round < 2; ++round) {
        forget_all_that_is_older_than(now + 1h, now + 2h);
        EXPECT_EQ(numbers(), std::vector<std::int64_t>{4502});
    }
    EXPECT_TRUE(sql("SELECT 1 FROM history WHERE mailbox IS NOT NULL").empty());
    EXPECT_EQ(verify_history(store), Fields());
}

TEST_F(JournalContract, AWrongClockNeitherHoldsUpExpiryNorTakesRecentRows) {
    for (const char* mailbox : {"a@example.com", "b@example.com", "c@example.com", "d@example.com"}) {
        put(mailbox);
    }
    sql("UPDATE history SET time = CASE number WHEN 2 THEN 99999999999 WHEN 4 THEN time ELSE 1 END");
    forget_all_that_is_older_than(SystemClock().now() - 1h, SystemClock().now());
    EXPECT_EQ(numbers(), (std::vector<std::int64_t>{4, 5}));
}

TEST_F(JournalContract, AnExpiredFileIsFirstEmptiedForRsyncAndThenRemoved) {
    back_up();
    fill_a_file();
    const Time now = SystemClock().now();
    const Path first = file(0);
    forget_all_that_is_older_than(now + 1h, now + 2h);
    expire_journal(store, now - 1h);
    EXPECT_EQ(bytes_of(first), "");
    EXPECT_HAS(failure_of([&] { replay(); }), "are missing, or have expired");
    expire_journal(store, now + 1h);
    EXPECT_FALSE(is_present(first));
    put("a@example.com");
    EXPECT_EQ(verify_history(store), Fields());
}

}  // namespace
}  // namespace dka::store

#include "dka/store/follower.hpp"

#include "store_support.hpp"

namespace dka::store {
namespace {

class FollowerContract : public StoreTest {
protected:
    void put(int number) {
        store.write([&](Transaction& t) { t.records.put({name(number), {"QUFB"}, {}, 1, clock.now()}); });
    }

    static RecordName name(int number) { return name_of(fmt::format("u{}@example.com", number)); }
    bool may_exist(int number) { return follower->may_exist(store.id_of(name(number))); }

    void catch_up() {
        while (follower->step() == Routine::Pause(0)) {
        }
    }

    Fields changed;
    int resets = 0;
    Fields told;
    Follower::Listener listener{[this](std::string_view id) { changed.emplace_back(id); }, [this] { ++resets; },
                                [this](const Event& event) { told.push_back(event.address); }, [] {}};
    std::optional<Follower> follower{std::in_place, store, listener};
};

TEST_F(FollowerContract, TheFilterNeverDeniesARecordEvenWhenItIsOutgrown) {
    put(1);
    catch_up();
    ASSERT_FALSE(may_exist(0));
    put(2);
    sql("UPDATE records SET sequence = 500000 WHERE sequence = 2");
    put(3);
    catch_up();
    EXPECT_EQ(changed.size(), 2U);
    EXPECT_FALSE(may_exist(0));
    EXPECT_TRUE(may_exist(1) && may_exist(2) && may_exist(3));
}

TEST_F(FollowerContract, AChangeNamesItsRecordAndResetsNothing) {
    catch_up();
    put(1);
    store.write([&](Transaction& t) { t.records.erase(name(1)); });
    catch_up();
    EXPECT_EQ(changed, Fields(2, store.id_of(name(1))));
    EXPECT_EQ(resets, 1);
}

TEST_F(FollowerContract, RecordsThatChangeWithoutARowResetTheCache) {
    put(1);
    put(2);
    catch_up();
    sql("DELETE FROM records WHERE sequence = 2");
    catch_up();
    EXPECT_EQ(resets, 2);
    put(3);
    sql("UPDATE history SET time = 0 WHERE number = 4");
    catch_up();
    EXPECT_EQ(resets, 3);
    EXPECT_TRUE(may_exist(3));
}

TEST_F(FollowerContract, TheNextOneGoesOnWhereItFinished) {
    put(1);
    follower->finish();
    put(2);
    follower.emplace(store, listener);
    catch_up();
    EXPECT_EQ(told, (Fields{"", "u1@example.com", "u2@example.com"}));
}

}  // namespace
}  // namespace dka::store

#include "dka/core/lookup/cache.hpp"

#include <future>

#include "dka/store/watch.hpp"
#include "store_support.hpp"

namespace dka::lookup {
namespace {

const auto response = http::json_response(200, "", std::string(800, ' '));

TEST(Cache, ARecordThatChangedWhileItWasReadIsTurnedAway) {
    Cache cache(1 << 20);
    const auto before = cache.generation();
    cache.forget("id");
    cache.offer("name", "id", response, before);
    EXPECT_EQ(cache.find("name"), nullptr);
    cache.offer("name", "id", response, cache.generation());
    EXPECT_EQ(cache.find("name"), response);
    cache.forget("id");
    EXPECT_EQ(cache.find("name"), nullptr);
}

TEST(Cache, StaysWithinItsSizeAndKeepsWhatIsUsed) {
    constexpr std::size_t size = 256 * 1024;
    Cache cache(size);
    cache.offer("hot", "hot", response, 0);
    for (int cold = 0; cold < 50'000; ++cold) {
        cache.offer(std::to_string(cold), std::to_string(cold), response, 0);
        ASSERT_TRUE(cold % 50 != 0 || cache.find("hot"));
    }
    // The cache holds the only other references.
    EXPECT_LT(response.use_count() * response->size(), size);
    EXPECT_GT(response.use_count(), 100);
}

class WatchContract : public StoreTest {
protected:
    void put(int number) {
        store.write([&](store::Transaction& t) { t.records.put({name(number), {"QUFB"}, {}, 1, clock.now()}); });
    }

    static RecordName name(int number) { return name_of(fmt::format("u{}@example.com", number)); }

    static bool comes_true(const std::function<bool()>& condition) {
        for (int tries = 0; tries < 3000 && !condition(); ++tries) {
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
        }
        return condition();
    }

    std::atomic<int> changes = 0;
    std::atomic<int> resets = 0;
    store::Watch::Listener listener{[this](std::string_view) { ++changes; }, [this] { ++resets; }};
};

TEST_F(WatchContract, TheFilterNeverDeniesARecordEvenWhenItIsOutgrown) {
    put(1);
    const store::Watch watch(store, listener);
    ASSERT_TRUE(comes_true([&] { return !watch.may_exist(store.id_of(name(0))); }));
    put(2);
    sql("UPDATE records SET sequence = 500000 WHERE sequence = 2");
    put(3);
    ASSERT_TRUE(comes_true([&] { return changes >= 2 && !watch.may_exist(store.id_of(name(0))); }));
    EXPECT_TRUE(comes_true([&] { return watch.may_exist(store.id_of(name(3))); }));
    EXPECT_TRUE(watch.may_exist(store.id_of(name(1))) && watch.may_exist(store.id_of(name(2))));
}

TEST_F(WatchContract, AFeedThatGoesBackwardsResetsTheCache) {
    put(1);
    put(2);
    const store::Watch watch(store, listener);
    ASSERT_TRUE(comes_true([&] { return resets == 1; }));
    sql("DELETE FROM records WHERE sequence = 2");
    EXPECT_TRUE(comes_true([&] { return resets == 2; }));
}

}  // namespace
}  // namespace dka::lookup

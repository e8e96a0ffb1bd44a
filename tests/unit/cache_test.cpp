#include "dka/core/lookup/cache.hpp"

#include "support.hpp"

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

}  // namespace
}  // namespace dka::lookup

#include "dka/base/base/quota.hpp"
#include "support.hpp"

namespace dka {
namespace {

const Quota quota{{.overall = 10, .per_client = 4}, Limit::unsent_answers};

TEST(Quota, AClientGetsItsShareOrOneLargerItemAndAnExemptOneTheWhole) {
    EXPECT_TRUE(quota.admits({"a"}, {.overall = 3, .by_client = 3}));
    EXPECT_FALSE(quota.admits({"a"}, {.overall = 4, .by_client = 4}));
    EXPECT_TRUE(quota.admits({"b"}, {.overall = 4}, 6));
    EXPECT_FALSE(quota.admits({"b"}, {.overall = 4}, 7));
    EXPECT_TRUE(quota.admits({"a", true}, {.overall = 9, .by_client = 9}));
    EXPECT_FALSE(quota.admits({"a", true}, {.overall = 10, .by_client = 10}));
}

TEST(QuotaTracker, GivesBackWhatEachClaimHeld) {
    QuotaTracker tracker;
    auto first = tracker.claim(quota, {"a"}, 3);
    const auto second = tracker.claim(quota, {"a"}, 1);
    const auto other = tracker.claim(quota, {"b"}, 4);
    EXPECT_TRUE(first && second && other);
    EXPECT_FALSE(tracker.claim(quota, {"a"}, 1));
    EXPECT_FALSE(tracker.claim(quota, {"c"}, 3));
    first.reset();
    EXPECT_TRUE(tracker.claim(quota, {"a"}, 3));
    EXPECT_TRUE(tracker.claim(quota, {"c"}, 5));
}

TEST(QuotaTracker, AnItemIsPaidForOnceAndUntilItsLastClaimEnds) {
    QuotaTracker tracker;
    const std::array<char, 2> items{};
    auto first = tracker.claim(quota, {"a"}, 4, &items.front());
    auto second = tracker.claim(quota, {"a"}, 4, &items.front());
    EXPECT_TRUE(first && second);
    first.reset();
    EXPECT_FALSE(tracker.claim(quota, {"a"}, 1, &items.back()));
    second.reset();
    EXPECT_TRUE(tracker.claim(quota, {"a"}, 10, &items.back()));
}

}  // namespace
}  // namespace dka

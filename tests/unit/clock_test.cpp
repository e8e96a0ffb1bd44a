#include "dka/base/base/watched_clock.hpp"
#include "dka/features/acme/shared_state.hpp"
#include "dka/store/lease.hpp"
#include "dka/store/recent_deliveries.hpp"
#include "store_support.hpp"

namespace dka::store {
namespace {

using namespace std::chrono_literals;

TEST(WatchedClock, DoubtsAJumpAheadForADayAndIsUnsettledAfterAnyJump) {
    WatchedClock::Reading reading{FakeClock().now(), Steady::time_point()};
    const auto pass = [&](Seconds time) { reading = {reading.wall + time, reading.steady + time}; };
    const WatchedClock clock([&] { return reading; });
    EXPECT_FALSE(clock.is_settled());
    pass(5min);
    EXPECT_TRUE(clock.is_settled());
    EXPECT_EQ(clock.earliest(), reading.wall);

    reading.wall += 96h;
    EXPECT_EQ(clock.now(), reading.wall);
    EXPECT_FALSE(clock.is_settled());
    pass(24h);
    EXPECT_EQ(clock.earliest(), reading.wall - 96h);
    pass(1s);
    EXPECT_EQ(clock.earliest(), reading.wall);

    reading.wall -= 1h;
    EXPECT_EQ(clock.earliest(), reading.wall);
    EXPECT_FALSE(clock.is_settled());
}

// Whatever these tests store at `ahead` was stored while the clock ran ahead, and is then met at `now`.
class ClockContract : public StoreTest, public testing::WithParamInterface<Seconds> {
protected:
    Time now = clock.now();
    Time ahead = now + GetParam();
    Address bob = address("bob@example.com");
};

INSTANTIATE_TEST_SUITE_P(Jump, ClockContract, testing::Values<Seconds>(2h, 365 * 24h));

TEST_P(ClockContract, ATokenIsVoidAndNeverComesToLife) {
    store.write([&](Transaction& t) {
        t.tokens.issue("future", bob, ahead, 1h);
        t.pending.put("future", bob, "key", false, {}, ahead + 1h);
        t.tokens.issue("of another node", bob, now + clock_tolerance, longest_token_lifetime);
        EXPECT_EQ(t.tokens.status("future", bob, "", now).state, TokenStatus::State::expired);
        t.tokens.forget_future(now);
        EXPECT_EQ(t.tokens.status("future", bob, "", ahead).state, TokenStatus::State::unknown);
        EXPECT_FALSE(t.pending.find("future"));
        EXPECT_EQ(t.tokens.status("of another node", bob, "", now).state, TokenStatus::State::live);
    });
}

TEST_P(ClockContract, UsageAndRefusalsDoNotCount) {
    store.write([&](Transaction& t) {
        t.usage.count("a", ahead);
        t.usage.count("a", now);
        EXPECT_EQ(t.usage.in_last_hour("a", now), 1U);
        t.usage.forget_future(now);
        EXPECT_EQ(t.usage.in_last_hour("a", ahead), 0U);
        EXPECT_EQ(t.usage.in_last_hour("a", now), 1U);
        RecentDeliveries::add(t.notes, bob.domain(), {true}, ahead);
        EXPECT_EQ(RecentDeliveries::of(t.notes, bob.domain(), ahead).refused, 1U);
        EXPECT_EQ(RecentDeliveries::of(t.notes, bob.domain(), now).mails, 0U);
    });
}

TEST_P(ClockContract, MailIsDueAndItsLifeBeginsNow) {
    store.write([&](Transaction& t) {
        for (const char* id : {"leased", "new", "postponed", "rightly postponed"}) {
            t.queue.add({id, bob, "letter", Priority::anyone, ahead, ahead + 1h});
            t.queue.claim("dead", {Priority::anyone, id == std::string_view("leased") ? 1U : 0U}, ahead, ahead + 30s);
        }
        t.queue.postpone("postponed", ahead + 10s, "busy");
        t.queue.postpone("rightly postponed", now + 1h, "busy");
        t.queue.hurry_distant(now, 30s, 1h);
        t.queue.redate_future(now);
        const auto claimed = t.queue.claim("live", {Priority::anyone, 10}, now, now + 30s);
        ASSERT_EQ(claimed.size(), 3U);
        EXPECT_EQ(claimed.front().mail.expires_at, now + 1h);
    });
}

TEST_P(ClockContract, ADeadNodeLosesItsLeaseAndNamesAreDue) {
    Lease dead(store, "zone", "dead");
    Lease live(store, "zone", "live");
    EXPECT_TRUE(dead.hold(ahead));
    EXPECT_FALSE(live.hold(ahead - 1min));
    EXPECT_TRUE(live.hold(now));
    EXPECT_FALSE(dead.hold(now));
    store.write([&](Transaction& t) {
        t.publications.put(t.publications.id_of("name"), "content", ahead);
        t.publications.postpone(t.publications.due(now, 10).at(0), now + 2s);
        EXPECT_TRUE(t.publications.due(now, 10).empty());
        EXPECT_EQ(t.publications.backlog().oldest, now + 2s);
    });
}

TEST_P(ClockContract, NoCertificateWaitsForIt) {
    acme::Backoff backoff;
    backoff.note_refusal("no", ahead, 0s);
    EXPECT_TRUE(backoff.is_waiting(ahead));
    EXPECT_FALSE(backoff.is_waiting(now));
}

}  // namespace
}  // namespace dka::store

#include "dka/features/acme/shared_state.hpp"
#include "features/acme/answer.hpp"
#include "support.hpp"

namespace dka::acme {
namespace {

using namespace std::chrono_literals;

// The times of a name's tries, each of which fails.
std::vector<Time> tries_within(Seconds span, bool is_hurried) {
    const Time start = FakeClock().now();
    std::vector<Time> tries;
    Backoff backoff;
    for (Time now = start; now < start + span; now = std::max(now + 1s, backoff.retry_at)) {
        tries.push_back(now);
        backoff.note_refusal("no", now, 0s);
        if (is_hurried) {
            backoff.hurry();
        }
    }
    return tries;
}

TEST(Acme, NoHourHasMoreThanFiveFailedValidationsHoweverOftenItIsHurried) {
    for (const bool is_hurried : {false, true}) {
        const std::vector<Time> tries = tries_within(30 * 24h, is_hurried);
        ASSERT_GT(tries.size(), 30);
        for (std::size_t index = 5; index < tries.size(); ++index) {
            EXPECT_GE(tries[index] - tries[index - 5], 1h);
        }
    }
}

TEST(Acme, ANameThatKeepsFailingIsTriedOnceADayAndAnAuthorityOnceAnHour) {
    const std::vector<Time> tries = tries_within(400 * 24h, false);
    EXPECT_EQ(tries.back() - tries.at(tries.size() - 2), 24h);
    Backoff backoff;
    for (int count = 0; count < 100; ++count) {
        backoff.note_outage("down", Time(), 0s);
    }
    EXPECT_EQ(backoff.retry_at, Time() + 1h);
}

TEST(Acme, AnAnswerOfAnyShapeIsMerelyWithoutTheTextsThatAreSought) {
    for (const std::string& body : {std::string(), std::string("<html>"), std::string(100'000, '['), std::string("7"),
                                    std::string(R"({"status":{},"challenges":"none"})"), std::string("[[],1]")}) {
        const Answer answer{.status = 502, .body = body};
        EXPECT_EQ(answer.text("/status") + answer.text("/challenges/0/url"), "");
        EXPECT_TRUE(answer.items("/challenges").empty());
        EXPECT_STREQ(Problem::in(answer).what(), "the authority answers with status 502");
    }
}

}  // namespace
}  // namespace dka::acme

#include <atomic>
#include <future>

#include "dka/net/io/fair_pool.hpp"
#include "dka/net/io/task_group.hpp"
#include "support.hpp"

namespace dka::net {
namespace {

using namespace std::chrono_literals;
using Texts = std::vector<std::string>;

// Each task takes a slot, and keeps it until the test lets it go.
class FairPoolTest : public testing::Test {
protected:
    void ask(FairPool& pool, const std::string& client, int count = 1) {
        while (count-- > 0) {
            loop_.spawn(hold(pool, {client, client == "exempt"}));
        }
        settle();
    }

    void release_first() {
        loop_.post([this] { slots_.pop_front(); });
        settle();
    }

    void release_all() {
        while (!slots_.empty()) {
            release_first();
        }
    }

    Texts admitted_;

private:
    Task<void> hold(FairPool& pool, ClientId client) {
        FairPool::Slot slot = co_await pool.acquire(client);
        slots_.push_back(std::move(slot));
        admitted_.push_back(client.name);
    }

    // A slot changes hands within a few turns of the loop.
    void settle() {
        for (int turn = 0; turn < 5; ++turn) {
            loop_.wait_for([]() -> Task<void> { co_return; }());
        }
    }

    std::deque<FairPool::Slot> slots_;
    Loop loop_{"test"};
};

TEST_F(FairPoolTest, OneClientsBacklogHoldsUpNobodyElse) {
    FairPool pool({.overall = 3, .per_client = 2});
    ask(pool, "slow", 10);
    ask(pool, "other");
    EXPECT_EQ(admitted_, (Texts{"slow", "slow", "other"}));
    release_all();
    EXPECT_EQ(std::ranges::count(admitted_, "slow"), 10);
}

TEST_F(FairPoolTest, AnExemptClientMayFillItButItsBacklogWaitsBehindOthers) {
    FairPool pool({.overall = 2, .per_client = 1});
    ask(pool, "exempt", 10);
    ask(pool, "other");
    release_first();
    EXPECT_EQ(admitted_, (Texts{"exempt", "exempt", "other"}));
    release_all();
}

TEST(FairWorkers, NeverRunMoreOfAClientsWorkThanItsShareWhicheverLoopItComesFrom) {
    FairWorkers workers("test", {.overall = 4, .per_client = 1});
    std::atomic<int> running = 0;
    std::atomic<int> alone = 0;
    const std::function work = [&] {
        alone += ++running == 1 ? 1 : 0;
        std::this_thread::yield();
        --running;
    };
    {
        std::array<Loop, 2> loops{Loop("one"), Loop("other")};
        for (std::size_t turn = 0; turn < 2000; ++turn) {
            loops.at(turn % 2).spawn(workers.run({"client"}, work));
        }
    }
    EXPECT_EQ(alone, 2000);
}

TEST_F(FairPoolTest, SlowDestinationsHoldUpNoOther) {
    FairPool pool({.overall = 128, .per_client = 4});
    for (int destination = 0; destination < 10; ++destination) {
        ask(pool, std::to_string(destination), 20);
    }
    ask(pool, "other");
    EXPECT_EQ(admitted_.size(), 41);
    EXPECT_EQ(admitted_.back(), "other");
    release_all();
    EXPECT_EQ(admitted_.size(), 201);
}

TEST_F(FairPoolTest, InAFullPoolTheClientsTakeTurns) {
    FairPool pool({.overall = 1, .per_client = 1});
    ask(pool, "a", 3);
    ask(pool, "b", 2);
    EXPECT_EQ(admitted_, Texts{"a"});
    release_all();
    EXPECT_EQ(admitted_, (Texts{"a", "b", "a", "b", "a"}));
}

Task<int> sleep_and_give(Loop& loop, Steady::duration pause, int value) {
    Timer timer(loop.executor(), pause);
    co_await timer.async_wait(use_task);
    co_return value;
}

TEST(Loop, RunsAsiosTimersAndBringsBackWhatWorkersThrow) {
    Loop loop("test");
    Workers workers("test", 1);
    EXPECT_EQ(loop.wait_for(sleep_and_give(loop, 1ms, 7)), 7);
    EXPECT_EQ(failure_of([&] { loop.wait_for(run_on(workers, [] { throw Failure("no disk"); })); }), "no disk");
    const std::function<void(Waiting)> start = [](const Waiting&) { throw Failure("no start"); };
    EXPECT_EQ(failure_of([&] { loop.wait_for(wait_for(start)); }), "no start");
}

Task<void> sleep_for_a_day(Loop& loop, bool& has_woken) {
    co_await sleep_and_give(loop, 24h, 0);
    has_woken = true;
}

TEST(TaskGroup, CancelsTimersAndTellsWorkOnOtherThreads) {
    Loop loop("test");
    Workers workers("test", 1);
    bool has_woken = false;
    bool was_told = false;
    std::promise<void> has_begun;
    {
        TaskGroup group(loop);
        group.spawn(sleep_for_a_day(loop, has_woken));
        group.spawn(run_on(workers, [&](const std::atomic<bool>& is_cancelled) {
            has_begun.set_value();
            for (const auto end = Steady::now() + 30s; !is_cancelled && Steady::now() < end;) {
                std::this_thread::sleep_for(1ms);
            }
            was_told = is_cancelled;
        }));
        has_begun.get_future().wait();
    }
    EXPECT_FALSE(has_woken);
    EXPECT_TRUE(was_told);
}

}  // namespace
}  // namespace dka::net

#include "dka/intake/lanes.hpp"

#include <atomic>
#include <future>

#include "support.hpp"

namespace dka::intake {
namespace {

TEST(Lanes, OneClientsBacklogHoldsUpNobodyElse) {
    std::promise<void> release;
    const std::shared_future<void> released = release.get_future();
    std::atomic<int> begun = 0;
    std::promise<int> begun_before_the_other;
    {
        Lanes lanes("test", 3, 2);
        for (int count = 0; count < 10; ++count) {
            lanes.post(1, [&] {
                ++begun;
                released.wait();
            });
        }
        lanes.post(2, [&] { begun_before_the_other.set_value(begun); });
        auto other = begun_before_the_other.get_future();
        const bool has_run = other.wait_for(Seconds(30)) == std::future_status::ready;
        release.set_value();
        EXPECT_TRUE(has_run);
        EXPECT_LE(other.get(), 2);
    }
    EXPECT_EQ(begun, 10);
}

}  // namespace
}  // namespace dka::intake

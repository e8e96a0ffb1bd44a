#include "dka/base/child_process.hpp"

#include <csignal>

#include <unistd.h>

#include "support.hpp"

namespace dka {
namespace {

TEST(ChildProcess, BringsBackLargeFieldsAndWhatWasThrown) {
    Fields fields{"", std::string(300'000, '\0'), "last"};
    EXPECT_EQ(run_in_child(Seconds(10), [&] { return fields; }), fields);
    EXPECT_EQ(error_of(run_in_child(Seconds(10), []() -> Fields { throw Failure("no good"); })), "no good");
}

TEST(ChildProcess, IsBegunAgainIfItInheritsAHeldLock) {
    const TemporaryFolder folder;
    const auto stalls_once = [&] {
        if (!is_present(folder / "tried")) {
            create_file(folder / "tried", "", Access::owner_only);
            ::pause();
        }
        return Fields{"done"};
    };
    EXPECT_EQ(run_in_child(Seconds(10), stalls_once), Fields{"done"});
}

TEST(ChildProcess, OutlivesACrashAndEndsAnEndlessLoop) {
    EXPECT_EQ(error_of(run_in_child(Seconds(10), [] { return Fields(std::raise(SIGUSR1)); })), "it is damaged");
    const auto for_ever = []() -> Fields {
        for (volatile bool goes_on = true; goes_on;) {
        }
        return {};
    };
    EXPECT_EQ(error_of(run_in_child(Seconds(1), for_ever)), "it takes too long to read");
}

}  // namespace
}  // namespace dka

#include "dka/reader/sandbox/sandbox.hpp"

#include <csignal>
#include <thread>

#include <unistd.h>

#include "dka/base/base/sanitizer.hpp"
#include "support.hpp"

namespace dka::sandbox {
namespace {

constexpr std::size_t mib = 1024 * 1024;

class Confinement : public testing::Test {
protected:
    static Sandbox& sandbox() {
        static Sandbox one(std::filesystem::read_symlink("/proc/self/exe").parent_path() / "rogue-reader", "mail");
        return one;
    }

    static std::string tell(Job& job, std::string_view deed, std::string_view argument = "") {
        try {
            return job.ask(fmt::format("rogue:{}:{};", deed, argument));
        } catch (const JobFailure& failure) {
            return fmt::format("({})", cause_names.at(static_cast<std::size_t>(failure.cause())));
        }
    }

    std::string outcome_of(std::string_view deed, std::string_view argument = "") const {
        Job job = sandbox().start(limits);
        return tell(job, deed, argument);
    }

    Limits limits{64 * mib, Seconds(20), Seconds(60), mib};
};

TEST_F(Confinement, IsProved) {
    EXPECT_EQ(error_of(sandbox().prove()), "(no error)");
}

TEST_F(Confinement, CarriesRequestsAndAnswersOfAnySize) {
    Job job = sandbox().start(limits);
    for (const std::size_t size : {0UL, 1UL, 32UL * 1024 - 12, 32UL * 1024, 32UL * 1024 + 1, mib}) {
        EXPECT_EQ(tell(job, "echo", std::string(size, 'a')), std::string(size, 'a'));
    }
    EXPECT_EQ(tell(job, "flood", std::to_string(mib + 1)), "(bad_answer)");
}

TEST_F(Confinement, AJobInheritsNothing) {
    Job earlier = sandbox().start(limits);
    tell(earlier, "remember", "a token");
    EXPECT_EQ(outcome_of("remember"), "");
    EXPECT_EQ(outcome_of("environment"), "");
    EXPECT_EQ(outcome_of("descriptors"), "3 ");
    EXPECT_EQ(tell(earlier, "remember"), "a token");
}

TEST_F(Confinement, ALibraryThatLooksForAFileFindsNone) {
    EXPECT_EQ(outcome_of("load", "/etc/passwd"), "failed");
}

TEST_F(Confinement, AJobCannotReachOutside) {
    const TemporaryFolder folder;
    const std::string us = std::to_string(::getpid());
    const std::vector<std::pair<std::string, std::string>> attempts{{"open", "/etc/passwd"},
                                                                    {"create", folder / "new"},
                                                                    {"unlink", folder / "new"},
                                                                    {"socket", ""},
                                                                    {"exec", ""},
                                                                    {"fork", ""},
                                                                    {"kill", us},
                                                                    {"trace", us},
                                                                    {"peek", us},
                                                                    {"unlimit", ""},
                                                                    {"code", ""}};
    for (const auto& [deed, argument] : attempts) {
        EXPECT_EQ(outcome_of(deed, argument), "(forbidden)") << deed;
    }
    EXPECT_EQ(outcome_of("tgkill", us), "failed");
}

TEST_F(Confinement, AJobOutlivesTheAdviceThatMallocGives) {
    EXPECT_EQ(outcome_of("advise"), is_sanitized ? "done" : "failed");
}

TEST_F(Confinement, ACrashEndsOnlyItsJob) {
    Job bystander = sandbox().start(limits);
    for (const char* deed : {"crash", "abort", "throw"}) {
        EXPECT_EQ(outcome_of(deed), "(crashed)") << deed;
    }
    EXPECT_EQ(tell(bystander, "echo", "well"), "well");
}

TEST_F(Confinement, EachLimitHolds) {
    EXPECT_EQ(outcome_of("hoard"), "(memory)");
    EXPECT_EQ(outcome_of("map", std::to_string(32 * mib)), "done");
    EXPECT_EQ(outcome_of("map", std::to_string(80 * mib)), is_sanitized ? "done" : "failed");
    limits.processor_time = Seconds(1);
    EXPECT_EQ(outcome_of("spin"), "(cpu)");
    limits.wall_time = Seconds(2);
    EXPECT_EQ(outcome_of("hang"), "(timeout)");
}

TEST_F(Confinement, AJobThatIsKilledIsNotTakenForAnOverrun) {
    Job job = sandbox().start(limits);
    ASSERT_EQ(::kill(std::stoi(tell(job, "process")), SIGKILL), 0);
    EXPECT_EQ(tell(job, "echo", std::string(mib, 'a')), "(killed)");
}

TEST_F(Confinement, AJobEndsWithItsHandleEvenIfItWouldNot) {
    pid_t process = 0;
    {
        Job job = sandbox().start(limits);
        process = std::stoi(tell(job, "process"));
        ASSERT_EQ(::kill(process, SIGSTOP), 0);
    }
    for (int tries = 0; tries < 3000 && ::kill(process, 0) == 0; ++tries) {
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    EXPECT_NE(::kill(process, 0), 0);
}

TEST(Sandbox, AProgramThatIsNoReaderCannotStart) {
    EXPECT_HAS(failure_of([] { Sandbox("/absent", ""); }), "cannot open /absent");
    EXPECT_HAS(failure_of([] { Sandbox("/bin/true", "").start({}); }), "could not be started");
    EXPECT_HAS(failure_of([] { Sandbox("/etc/passwd", "").start({}); }), "Permission denied");
}

}  // namespace
}  // namespace dka::sandbox

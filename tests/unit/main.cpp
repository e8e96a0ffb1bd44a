#include <gtest/gtest.h>

#include "dka/base/base/log.hpp"

int main(int argc, char** argv) {
    testing::InitGoogleTest(&argc, argv);
    dka::log::configure(dka::log::Level::error, dka::log::Format::text);
    const int status = RUN_ALL_TESTS();
    // A skipped test proves nothing, so it counts as a failure.
    return testing::UnitTest::GetInstance()->skipped_test_count() > 0 ? 1 : status;
}

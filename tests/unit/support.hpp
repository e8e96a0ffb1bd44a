#pragma once

#include <string>

#include <gtest/gtest.h>

#include "dka/base/base/clock.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/files.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/protocol/record.hpp"

#define EXPECT_HAS(text, part) EXPECT_PRED2(dka::contains, text, part)

namespace dka {

class FakeClock final : public Clock {
public:
    Time now() const override { return now_; }
    void advance(Seconds by) { now_ += by; }

private:
    Time now_ = from_unix(1'774'996'280);  // 2026-03-31T22:31:20Z
};

class TemporaryFolder {
public:
    TemporaryFolder() { create_private_directory(path_); }
    TemporaryFolder(const TemporaryFolder&) = delete;
    ~TemporaryFolder() { std::filesystem::remove_all(path_); }

    Path operator/(std::string_view name) const { return path_ / name; }

private:
    Path path_ = std::filesystem::temp_directory_path() / ("dka-test-" + crypto::random_alphanumeric(12));
};

inline Address address(std::string_view text) {
    return value_or_throw(Address::parse(text));
}

inline Domain domain(std::string_view text) {
    return value_or_throw(Domain::parse(text));
}

inline RecordName name_of(std::string_view mailbox, std::string_view selector = "default") {
    return {address(mailbox), value_or_throw(Selector::parse(selector))};
}

template <class T>
std::string error_of(const Result<T>& result) {
    return result ? "(no error)" : result.error();
}

template <class Work>
std::string failure_of(Work work) {
    try {
        work();
    } catch (const std::exception& failure) {
        return failure.what();
    }
    return "(no failure)";
}

}  // namespace dka

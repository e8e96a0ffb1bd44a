#include <future>
#include <set>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/unicode.hpp"
#include "dka/base/base/workers.hpp"
#include "dka/base/base/wrap.hpp"
#include "support.hpp"

namespace dka {
namespace {

using namespace std::string_literals;

TEST(Routine, TriesAgainAfterAFailureWhateverItsLastPauseWas) {
    std::promise<void> first_step;
    std::promise<void> third_step;
    int steps = 0;
    Routine routine("test", [&]() -> Routine::Pause {
        if (++steps == 2) {
            throw Failure("the second step fails");
        }
        (steps == 1 ? first_step : third_step).set_value();
        return std::chrono::hours(1);
    });
    first_step.get_future().wait();
    routine.wake();
    EXPECT_EQ(third_step.get_future().wait_for(std::chrono::minutes(1)), std::future_status::ready);
}

TEST(Clock, FormatsEachKindOfDate) {
    const Time time = FakeClock().now();
    EXPECT_EQ(format_iso8601(time), "2026-03-31T22:31:20+00:00");
    EXPECT_EQ(format_http_date(time), "Tue, 31 Mar 2026 22:31:20 GMT");
    EXPECT_EQ(format_mail_date(time), "Tue, 31 Mar 2026 22:31:20 +0000");
}

TEST(Clock, ReadsTimesWithAnyOffsetAndRefusesImpossibleOnes) {
    for (const auto* text : {"2026-03-31T22:31:20Z", "2026-04-01T00:31:20+02:00", "2026-03-31T17:31:20.999-05:00",
                             "2026-03-31 22:31:20z", "2026-04-01T00:31:20+0200", "2026-04-01 00:31:20+02"}) {
        EXPECT_EQ(parse_iso8601(text), FakeClock().now()) << text;
    }
    for (const auto* text : {"", "2026-03-31", "2026-03-31T22:31:20", "2026-02-30T00:00:00Z", "2026-03-31T24:00:00Z"}) {
        EXPECT_FALSE(parse_iso8601(text)) << text;
    }
    EXPECT_FALSE(parse_iso8601("2026-03-31T22:31:20Z\0junk"s));
    EXPECT_FALSE(parse_iso8601("1969-12-31T23:59:59Z"));
    EXPECT_EQ(format_iso8601(Time::max()), "9999-12-31T23:59:59+00:00");
}

TEST(Clock, ReadsAndDescribesDurations) {
    EXPECT_EQ(parse_duration("600s"), Seconds(600));
    EXPECT_EQ(parse_duration("10m"), Seconds(600));
    for (const auto* text : {"", "h", "10", "-1h", "1.5h", "99999999999999999999s"}) {
        EXPECT_FALSE(parse_duration(text)) << text;
    }
    EXPECT_EQ(describe_duration(Seconds(3600)), "1 hour");
    EXPECT_EQ(describe_duration(Seconds(5401)), "1 hour 30 minutes");
}

TEST(Encoding, Base64FollowsRfc4648) {
    EXPECT_EQ(base64_encode("fooba"), "Zm9vYmE=");
    EXPECT_EQ(base64_decode("Zm9vYg=="), "foob");
    EXPECT_EQ(base64_decode("Zm9vYmFy"), "foobar");
    for (const auto* text : {"Zm9vYg", "Zm9v\nYg==", "Zm-_", "====", "Z===", "Zg==Zg=="}) {
        EXPECT_FALSE(base64_decode(text)) << text;
    }
}

TEST(Encoding, APlusInAQueryStaysAPlus) {
    EXPECT_EQ(percent_decode("a+b%40c%2b"), "a+b@c+");
    EXPECT_EQ(percent_encode("a+b@ü"), "a%2Bb%40%C3%BC");
    for (const auto* text : {"%", "%4", "%4g", "%-1", "%+1"}) {
        EXPECT_FALSE(percent_decode(text)) << text;
    }
}

TEST(Unicode, OutsideTextCannotStartALineOrDriveATerminal) {
    EXPECT_EQ(printable("ü\r\n\x1b[2J\xc2\x9b\xff"), "ü\\x0d\\x0a\\x1b[2J\\xc2\\x9b\\xff");
    EXPECT_EQ(json_quote("\"\\\n\xff"), "\"\\\"\\\\\\u000a\xef\xbf\xbd\"");
}

TEST(Unicode, ANulEndsNoText) {
    EXPECT_TRUE(is_utf8("a\0\0ü"s));
    EXPECT_FALSE(is_utf8("a\0\xff"s));
    EXPECT_EQ(printable("a\0z"s), "a\\x00z");
    EXPECT_EQ(decode_text("\xFF\xFEx\0\0\0\0\0z\0\0\0"s), "x\0\0z\0"s);
    EXPECT_EQ(percent_decode("x%00%FFz"), "x\0\xffz"s);
    EXPECT_EQ(percent_encode("x\0z"s), "x%00z");
}

TEST(Unicode, RefusesOverlongFormsAndSurrogates) {
    EXPECT_TRUE(is_utf8("añ€😀"));
    for (const auto* text : {"\xc0\xaf", "\xe0\x80\xaf", "\xed\xa0\x80", "\xf4\x90\x80\x80", "\xe2\x82"}) {
        EXPECT_FALSE(is_utf8(text));
    }
}

TEST(Unicode, DecodesTextHoweverItWasSaved) {
    EXPECT_EQ(decode_text("\xEF\xBB\xBF{}"), "{}");
    EXPECT_EQ(decode_text("\xFF\xFE{\0\x3D\xD8\x00\xDE"s), "{😀");
    EXPECT_EQ(decode_text("\xFE\xFF\0{\0}"s), "{}");
    EXPECT_EQ(decode_text("{\0}\0"s), "{}");
    EXPECT_HAS(error_of(decode_text("\xFF\xFE\x3D\xD8")), "damaged UTF-16");
}

TEST(Text, WrapsAndNormalisesLines) {
    EXPECT_EQ(wrap("one two three", 9, "  "), "  one two\n  three\n");
    EXPECT_EQ(with_crlf("a\nb\r\nc\rd\n\n"), "a\r\nb\r\nc\r\nd\r\n\r\n");
    EXPECT_EQ(edit_distance("tokne", "Token"), 1U);
}

TEST(Crypto, MacFieldsCannotBeShifted) {
    const crypto::Mac mac("key");
    EXPECT_EQ(mac.of({"ab", "c"}), mac.of({"ab", "c"}));
    EXPECT_NE(mac.of({"ab", "c"}), mac.of({"a", "bc"}));
    EXPECT_NE(mac.of({"ab"}), crypto::Mac("other").of({"ab"}));
}

TEST(Crypto, DecryptionNeedsTheSameKeyContextAndBytes) {
    const std::string key(32, 'k');
    std::string sealed = crypto::encrypt(key, "letter", "context");
    EXPECT_EQ(crypto::decrypt(key, sealed, "context"), "letter");
    EXPECT_FALSE(crypto::decrypt(key, sealed, "other"));
    EXPECT_FALSE(crypto::decrypt(std::string(32, 'x'), sealed, "context"));
    sealed[14] ^= 1;
    EXPECT_FALSE(crypto::decrypt(key, sealed, "context"));
}

TEST(Crypto, RandomTextUsesAll62Characters) {
    const std::string text = crypto::random_alphanumeric(10000);
    EXPECT_EQ(std::set(text.begin(), text.end()).size(), 62U);
    EXPECT_TRUE(std::ranges::all_of(text, is_alnum));
}

TEST(Files, ANewFileNeverReplacesAnother) {
    const TemporaryFolder folder;
    create_file(folder / "a", "first", Access::owner_only);
    EXPECT_HAS(failure_of([&] { create_file(folder / "a", "second", Access::owner_only); }), "File exists");
    EXPECT_EQ(read_file(folder / "a", 5), "first");
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder / ""), {}), 1);
}

TEST(Files, ReadingStopsAtTheLimit) {
    EXPECT_HAS(error_of(read_file("/dev/zero", 1024)), "larger than 1 KiB");
    EXPECT_HAS(error_of(read_file("/", 1024)), "Is a directory");
}

}  // namespace
}  // namespace dka

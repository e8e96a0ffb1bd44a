#include "dka/core/outbox/outbox.hpp"
#include "dka/net/http/request_parser.hpp"
#include "dka/net/io/rate_limiter.hpp"
#include "support.hpp"

namespace dka::net {
namespace {

using namespace std::chrono_literals;

IpAddress ip(std::string_view text) {
    return parse_ip(text).value();
}

TEST(Addresses, AMappedOneIsIpv4AndAnInterfaceIsRefused) {
    EXPECT_EQ(ip("::ffff:192.0.2.1"), ip("192.0.2.1"));
    EXPECT_EQ(ip_from_bytes(std::string(10, '\0') + "\xFF\xFF\xC0\x01\x02\x03"), ip("192.1.2.3"));
    EXPECT_EQ(ip_from_bytes(bytes_of(ip("2001:db8::1"))), ip("2001:db8::1"));
    EXPECT_EQ(to_string(parse_endpoint("[2001:DB8::1]", 53).value()), "[2001:db8::1]:53");
    for (const char* text : {"fe80::1%lo", "::1%", "192.0.2", "192.0.2.1 ", ""}) {
        EXPECT_FALSE(parse_ip(text)) << text;
    }
}

TEST(Addresses, ANetworkEndsAtItsPrefixEvenWithinAByte) {
    const auto holds = [](std::string_view network, std::string_view address) {
        return Network::parse(network).value().contains(ip(address));
    };
    EXPECT_TRUE(holds("192.0.2.77/25", "192.0.2.127") && !holds("192.0.2.77/25", "192.0.2.128"));
    EXPECT_TRUE(holds("2001:db8::/33", "2001:db8:7fff::") && !holds("2001:db8::/33", "2001:db8:8000::"));
    EXPECT_TRUE(holds("192.0.2.1", "192.0.2.1") && !holds("192.0.2.1", "192.0.2.0"));
    EXPECT_TRUE(holds("::/0", "192.0.2.1") && !holds("0.0.0.0/0", "2001:db8::1"));
    EXPECT_FALSE(Network::parse("192.0.2.0/33"));
}

TEST(RateLimiter, CountsIpv6ByTheSlash64AndRefillsEvenly) {
    RateLimiter limiter;
    const Steady::time_point start(1h);
    const RateLimiter::Cost half{1, 2};
    EXPECT_TRUE(limiter.try_charge(ip("2001:db8::1"), half, start));
    EXPECT_TRUE(limiter.try_charge(ip("2001:db8::2"), half, start));
    EXPECT_FALSE(limiter.try_charge(ip("2001:db8::3"), half, start));
    EXPECT_EQ(limiter.wait_for(ip("2001:db8::3"), half, start), 30s);
    EXPECT_TRUE(limiter.try_charge(ip("2001:db8:0:1::1"), half, start));
    EXPECT_TRUE(limiter.try_charge(ip("2001:db8::3"), half, start + 30s));
    EXPECT_FALSE(limiter.try_charge(ip("2001:db8::3"), half, start + 30s));
    EXPECT_EQ(client_name(ip("2001:db8::3")), "2001:db8::/64");
}

TEST(RateLimiter, ADebtMustBeEarnedBackFirst) {
    RateLimiter limiter;
    const Steady::time_point start(1h);
    limiter.add_debt(ip("192.0.2.1"), {15, 10}, start);
    EXPECT_FALSE(limiter.try_charge(ip("192.0.2.1"), {0, 10}, start + 29s));
    EXPECT_TRUE(limiter.try_charge(ip("192.0.2.1"), {1, 10}, start + 36s));
}

TEST(RateLimiter, ACrowdOfNewClientsDoesNotFreeAHeavyOne) {
    RateLimiter limiter;
    const Steady::time_point now(1h);
    while (limiter.try_charge(ip("192.0.2.1"), {1, 10}, now)) {
    }
    for (int client = 0; client < 500'000; ++client) {
        limiter.try_charge(ip(fmt::format("10.{}.{}.{}", client >> 16, (client >> 8) & 255, client & 255)), {1, 10},
                           now);
    }
    EXPECT_FALSE(limiter.try_charge(ip("192.0.2.1"), {1, 10}, now));
}

TEST(Forwarding, OnlyTheNearestAddressBeyondOurProxiesIsBelieved) {
    const std::vector proxies{Network::parse("10.0.0.0/8").value()};
    const auto client = [&](std::string_view peer, std::string_view header) {
        return http::forwarded_client(ip(peer), header, proxies).to_string();
    };
    EXPECT_EQ(client("10.0.0.1", "203.0.113.9, 192.0.2.1, 10.0.0.2"), "192.0.2.1");
    EXPECT_EQ(client("192.0.2.7", "203.0.113.9"), "192.0.2.7");
    EXPECT_EQ(client("10.0.0.1", "nonsense"), "10.0.0.1");
}

TEST(Retries, StartSoonBackOffAndOutwaitAGreylistWithinATokensLife) {
    Seconds age{};
    Seconds delay{};
    std::int64_t attempts = 0;
    EXPECT_LE(outbox::retry_delay(1, age), 30s);
    for (; age < 20min; age += delay) {
        const Seconds next = outbox::retry_delay(++attempts, age);
        EXPECT_GE(next, delay);
        delay = next;
    }
    EXPECT_LT(age, 25min);
    EXPECT_EQ(outbox::retry_delay(500, 48h), 1h);
}

}  // namespace
}  // namespace dka::net

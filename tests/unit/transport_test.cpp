#include "core/delivery/smtp_delivery.hpp"
#include "dka/programs/dkad/config/config.hpp"
#include "support.hpp"

namespace dka::delivery {
namespace {

using namespace std::chrono_literals;
using smtp::ServerReply;
using Texts = std::vector<std::string>;

ServerReply reply_in(std::string_view text) {
    return value_or_throw(ServerReply::take(text)).value();
}

TEST(ServerReply, IsTakenOnlyWhenWholeAndKeepsEveryLine) {
    constexpr std::string_view whole = "550-5.7.1 Blocked\x1B\r\n550-5.7.1 by a list\n550\r\n";
    for (std::size_t size = 0; size < whole.size(); ++size) {
        std::string_view part = whole.substr(0, size);
        EXPECT_FALSE(value_or_throw(ServerReply::take(part))) << size;
    }
    EXPECT_EQ(reply_in(whole).status(), "5.7.1");
    EXPECT_EQ(reply_in("550-5.7.1 Blocked\r\n550-5.7.1 by a list\n550\r\n").str(), "550 5.7.1 Blocked by a list");
    EXPECT_FALSE(contains(reply_in(whole).str(), "\x1B"));
    EXPECT_EQ(reply_in("550 192.0.2.1 is blocked\r\n").status(), "");
}

TEST(ServerReply, NonsenseAndEndlessRepliesAreErrors) {
    const auto error_in = [](std::string_view text) { return error_of(ServerReply::take(text)); };
    for (const char* text : {"* OK IMAP\r\n", "25\r\n", "2500 OK\r\n", "150 Go on\r\n", "\r\n"}) {
        EXPECT_HAS(error_in(text), "does not speak SMTP");
    }
    EXPECT_HAS(error_in("250 " + std::string(70'000, 'a')), "longer than");
    EXPECT_HAS(error_in(join(Texts(300, "250-a"), "\r\n")), "longer than");
}

TEST(ServerReply, ExtensionsAreReadInAnySpelling) {
    const ServerReply hello = reply_in("250-STARTTLS\r\n250-auth=LOGIN\r\n250-Auth Plain\r\n250 SMTPUTF8X\r\n");
    EXPECT_EQ(hello.extension("AUTH"), (Texts{"login", "plain"}));
    EXPECT_FALSE(hello.extension("STARTTLS"));
    EXPECT_FALSE(hello.extension("SMTPUTF8"));
}

TEST(Timeout, IsByDefaultWhatRfc5321AsksFor) {
    const auto config = config::parse_config(
        "hostname = 'dka.example.com'\ndomains = ['example.com']\n[tls]\ncertificate = 'a'\nprivate_key = 'b'", "a");
    EXPECT_GE(config.value().outbound.timeout, 5min);
    EXPECT_GE(SmtpOptions().timeout, 5min);
}

TEST(CallingOrder, TheFamiliesTakeTurnsHoweverManyAddressesThereAre) {
    std::vector<net::IpAddress> addresses;
    for (int count = 1; count <= 40; ++count) {
        addresses.push_back(net::parse_ip(fmt::format("192.0.2.{}", count)).value());
    }
    addresses.push_back(net::parse_ip("2001:db8::1").value());
    const auto ordered = in_calling_order(addresses);
    EXPECT_EQ((Texts{ordered.at(0).to_string(), ordered.at(1).to_string(), ordered.at(2).to_string()}),
              (Texts{"192.0.2.1", "2001:db8::1", "192.0.2.2"}));
}

TEST(SilentServers, OneIsLeftAloneForAWhileAndThenTriedByOneMail) {
    SilentServers servers;
    const net::Endpoint server = net::parse_endpoint("192.0.2.1:25").value();
    const Steady::time_point start(1h);
    ASSERT_TRUE(servers.begin_call(server, start));
    servers.end_call(server, true, start);
    EXPECT_FALSE(servers.begin_call(server, start + 119s));
    EXPECT_TRUE(servers.begin_call(net::parse_endpoint("192.0.2.2:25").value(), start));
    ASSERT_TRUE(servers.begin_call(server, start + 120s));
    EXPECT_FALSE(servers.begin_call(server, start + 121s));
    EXPECT_EQ(servers.silent_since(server, start + 59min), start);
    EXPECT_FALSE(servers.silent_since(server, start + 60min));
    servers.end_call(server, false, start + 122s);
    EXPECT_FALSE(servers.silent_since(server, start + 123s));
    for (int count = 0; count < 32; ++count) {
        EXPECT_TRUE(servers.begin_call(server, start + 123s));
    }
}

TEST(SilentServers, NoneGetsAllConnectionsEvenIfItHasJustAnswered) {
    SilentServers servers;
    const net::Endpoint server = net::parse_endpoint("192.0.2.1:25").value();
    ASSERT_TRUE(servers.begin_call(server, {}));
    servers.end_call(server, false, {});
    std::size_t calls = 0;
    while (calls < 1000 && servers.begin_call(server, {})) {
        ++calls;
    }
    EXPECT_EQ(calls, 32);
}

// Each has a call open, so none is really called, and the outcome names them in their turn.
TEST(SmtpDelivery, CallsThoseThatWereSilentLastAndTheLongestRestedFirst) {
    SilentServers servers;
    const Message message = sample_message("", Domain::parse("example.com").value());
    const SmtpOptions options;
    net::Loop loop("test");
    SmtpDelivery attempt(loop, message, SmtpDelivery::Mode::probe, options, servers);
    for (const auto& [host, age] : {std::pair{"192.0.2.2", 1s}, {"192.0.2.3", 30s}, {"192.0.2.4", 3700s}}) {
        const net::Endpoint server{net::parse_ip(host).value(), 25};
        ASSERT_TRUE(servers.begin_call(server, Steady::now()));
        ASSERT_TRUE(servers.begin_call(server, Steady::now()));
        servers.end_call(server, true, Steady::now() - age);
        ASSERT_FALSE(servers.begin_call(server, Steady::now()));
        loop.wait_for(attempt.call_on({host, server.port(), {server.address()}}));
    }
    const std::string detail = detail_of(loop.wait_for(attempt.conclude()));
    EXPECT_LT(detail.find("192.0.2.4"), detail.find("192.0.2.3"));
    EXPECT_LT(detail.find("192.0.2.3"), detail.find("192.0.2.2"));
    EXPECT_NE(detail.find("192.0.2.2"), detail.npos);
}

TEST(RelayUrl, IsASchemeAHostAndPerhapsAPort) {
    const auto read = [](std::string_view text) {
        return RelayUrl::parse(text).map([](const RelayUrl& url) { return url.str("smtp"); }).value_or("");
    };
    EXPECT_EQ(read("smtp://Mail.Example.com/"), "smtp://mail.example.com:25");
    EXPECT_EQ(read("smtps://[2001:DB8::1]"), "smtps://[2001:db8::1]:465");
    EXPECT_EQ(read("smtp://bücher.example:587"), "smtp://xn--bcher-kva.example:587");
    for (const char* text : {"smtp://", "smtp://a.example:0", "smtp://a.example:65536", "smtp://a.example/b",
                             "smtp://a.example?b", "smtp://a b", "imap://a.example", "a.example:25"}) {
        EXPECT_EQ(read(text), "") << text;
    }
    EXPECT_HAS(error_of(RelayUrl::parse("smtp://me:pass/word@a.example")), "do not belong");
}

TEST(MtaSts, OnlyOneWellFormedRecordAnnouncesAPolicy) {
    EXPECT_EQ(announced_policy_id(Texts{"v=spf1 -all", "v=STSv1;other=1; id=20260101Z ;"}), "20260101Z");
    for (const Texts& records : {Texts{"v=STSv1; id=a", "v=STSv1; id=b"}, Texts{"id=a; v=STSv1"}, Texts{"v=STSv1; id="},
                                 Texts{"v=STSv1; id=a-b"}, Texts{"v=STSv10; id=a"}}) {
        EXPECT_FALSE(announced_policy_id(records)) << records.front();
    }
}

TEST(MtaSts, TheFirstOfEachFieldCountsAndAWildcardIsOneLabel) {
    const StsPolicy policy = value_or_throw(
        StsPolicy::parse("\xEF\xBB\xBFversion:STSv1\nmode: enforce \r\n\nmode: none\nother: a\nmx: Mail.example.org\n"
                         "mx: *.example.com\nmax_age: 9999999999"));
    EXPECT_EQ(policy.mode, StsPolicy::Mode::enforce);
    EXPECT_EQ(policy.max_age, 31'557'600s);
    for (const char* host : {"mail.example.org", "a.EXAMPLE.com", "_dc-mx.example.com"}) {
        EXPECT_TRUE(policy.allows(host)) << host;
    }
    for (const char* host : {"example.com", "a.b.example.com", "a.mail.example.org", "a.example.com.example.net"}) {
        EXPECT_FALSE(policy.allows(host)) << host;
    }
}

TEST(MtaSts, APolicyNeedsEachOfItsFields) {
    const std::string whole = "version: STSv1\nmode: enforce\nmx: a.example\nmax_age: 60\n";
    for (const char* field : {"version", "mode", "mx", "max_age"}) {
        EXPECT_HAS(error_of(StsPolicy::parse(replace_all(whole, field, "other"))), field);
    }
    EXPECT_TRUE(StsPolicy::parse("version: STSv1\nmode: none\nmax_age: 60\n"));
}

}  // namespace
}  // namespace dka::delivery

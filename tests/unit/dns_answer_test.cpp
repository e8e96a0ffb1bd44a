#include "net/dns/dns_answer.hpp"

#include <set>

#include "dka/base/base/bytes.hpp"
#include "support.hpp"

namespace dka::net {
namespace {

using namespace std::string_literals;
using Values = std::vector<std::string>;

// A recursive server's answer about example.com. Each record's name points at the question's.
std::string packet_of(DnsType type, const std::vector<std::string>& records) {
    const std::string kind = big_endian(static_cast<std::uint16_t>(type), 2) + "\0\1"s;
    std::string packet = "\0\0\x81\x80\0\1"s + big_endian(records.size(), 2) + "\0\0\0\0\7example\3com\0"s + kind;
    for (const std::string& data : records) {
        packet.append("\xC0\x0C").append(kind).append(4, '\0').append(big_endian(data.size(), 2)).append(data);
    }
    return packet;
}

DnsAnswer answer_with(DnsType type, const std::vector<std::string>& records) {
    return read_dns_answer(packet_of(type, records), type);
}

TEST(DnsAnswer, ReadsEachType) {
    EXPECT_EQ(answer_with(DnsType::a, {"\xC0\0\2\1"s}).values, Values{"192.0.2.1"});
    EXPECT_EQ(answer_with(DnsType::aaaa, {std::string(15, '\0') + '\1'}).values, Values{"::1"});
    EXPECT_EQ(answer_with(DnsType::txt, {"\2v=\0\2x\0"s, "\0"s}).values, (Values{"v=x\0"s, ""}));
    EXPECT_EQ(answer_with(DnsType::openpgpkey, {"\0\xFF"s}).values, Values{"\0\xFF"s});
    EXPECT_EQ(answer_with(DnsType::ptr, {"\1x\xC0\x0C", "\2y\n\0"s}).values, (Values{"x.example.com", "y\\010"}));
    EXPECT_EQ(answer_with(DnsType::txt, {}).status, DnsAnswer::Status::no_data);
}

TEST(DnsAnswer, PutsMailServersInOrderAndKeepsANullOne) {
    std::set<Values> orders;
    for (int count = 0; count < 100; ++count) {
        orders.insert(answer_with(DnsType::mx, {"\1\0\1z\0"s, "\0\x09\1y\xC0\x0C"s, "\0\x09\1x\0"s}).values);
    }
    EXPECT_EQ(orders, (std::set{Values{"y.example.com", "x", "z"}, Values{"x", "y.example.com", "z"}}));
    EXPECT_EQ(answer_with(DnsType::mx, {"\0\0\0"s}).values, Values{""});
}

TEST(DnsAnswer, AMalformedRecordIsAFailureAndNotAnAbsence) {
    EXPECT_TRUE(answer_with(DnsType::a, {"\1\2\3"}).failed());
    EXPECT_TRUE(answer_with(DnsType::aaaa, {"\1\2\3\4"}).failed());
    EXPECT_TRUE(answer_with(DnsType::txt, {"\3xy"}).failed());
    EXPECT_TRUE(answer_with(DnsType::mx, {"\0\1"s}).failed());
    EXPECT_TRUE(answer_with(DnsType::mx, {"\0\1\1x"s, "\0\1\0"s}).failed());
    EXPECT_TRUE(answer_with(DnsType::ptr, {"\xC0\x29"}).failed());
    const std::string whole = packet_of(DnsType::txt, {"\1x"});
    for (std::size_t size = 0; size < whole.size(); ++size) {
        EXPECT_TRUE(read_dns_answer(whole.substr(0, size), DnsType::txt).failed()) << size;
    }
}

}  // namespace
}  // namespace dka::net

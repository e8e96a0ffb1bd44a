#include "dns_answer.hpp"

#include <algorithm>
#include <array>
#include <random>
#include <utility>

#include <arpa/nameser.h>
#include <resolv.h>

#include "dka/base/base/bytes.hpp"
#include "dka/base/base/crypto.hpp"
#include "dka/base/base/text.hpp"

namespace dka::net {
namespace {

struct Value {
    std::string text;
    std::uint64_t preference = 0;
};

std::optional<Value> read_strings(std::string_view data) {
    Value joined;
    while (!data.empty()) {
        const std::size_t size = static_cast<unsigned char>(data.front());
        if (size >= data.size()) {
            return std::nullopt;
        }
        joined.text += data.substr(1, size);
        data.remove_prefix(1 + size);
    }
    return joined;
}

// The root comes out empty, and a byte that is special in a zone file comes out escaped.
std::optional<Value> read_name(const ns_msg& message, std::string_view data, std::uint64_t preference = 0) {
    std::array<char, NS_MAXDNAME> name{};
    const int used = dn_expand(ns_msg_base(message), ns_msg_end(message), byte_data(data), name.data(), NS_MAXDNAME);
    return std::cmp_equal(used, data.size()) ? std::optional(Value{name.data(), preference}) : std::nullopt;
}

std::optional<Value> read_value(const ns_msg& message, std::string_view data, DnsType type) {
    switch (type) {
        case DnsType::a:
        case DnsType::aaaa:
            return data.size() == (type == DnsType::a ? 4 : 16) ? std::optional(Value{ip_from_bytes(data).to_string()})
                                                                : std::nullopt;
        case DnsType::mx:
            return data.size() > 2 ? read_name(message, data.substr(2), from_big_endian(data.substr(0, 2)))
                                   : std::nullopt;
        case DnsType::cname:
        case DnsType::ptr:
            return read_name(message, data);
        case DnsType::txt:
            return read_strings(data);
        case DnsType::tlsa:
        case DnsType::openpgpkey:
            break;
    }
    return Value{std::string(data)};
}

std::optional<std::vector<Value>> read_values(std::string_view packet, DnsType type) {
    ns_msg message;
    if (ns_initparse(byte_data(packet), static_cast<int>(packet.size()), &message) != 0) {
        return std::nullopt;
    }
    std::vector<Value> values;
    for (int index = 0; index < ns_msg_count(message, ns_s_an); ++index) {
        ns_rr record;
        if (ns_parserr(&message, ns_s_an, index, &record) != 0) {
            return std::nullopt;
        }
        if (record.type == static_cast<std::uint16_t>(type) && record.rr_class == ns_c_in) {
            auto value = read_value(message, as_text(record.rdata, record.rdlength), type);
            if (!value) {
                return std::nullopt;
            }
            values.push_back(std::move(*value));
        }
    }
    return values;
}

}  // namespace

DnsAnswer read_dns_answer(std::string_view packet, DnsType type) {
    using Status = DnsAnswer::Status;
    if (packet.size() < NS_HFIXEDSZ) {
        return {.error = "the DNS answer is cut short"};
    }
    DnsAnswer answer{.authenticated = (packet[3] & 0x20) != 0};
    const int code = packet[3] & 0x0F;
    if (code != ns_r_noerror) {
        answer.status = code == ns_r_nxdomain ? Status::no_such_name : Status::failed;
        answer.error = fmt::format("the DNS server answered with error code {}", code);
        return answer;
    }
    auto values = read_values(packet, type);
    const auto aliases = read_values(packet, DnsType::cname);
    if (!values || !aliases) {
        return {.error = "the DNS answer is malformed"};
    }
    answer.canonical_name = aliases->empty() ? "" : to_lower(aliases->back().text);
    // RFC 5321 5.1: equals share the load.
    if (type == DnsType::mx) {
        std::ranges::shuffle(*values, std::minstd_rand(from_big_endian(crypto::random_bytes(4))));
    }
    std::ranges::stable_sort(*values, {}, &Value::preference);
    for (Value& value : *values) {
        answer.values.push_back(std::move(value.text));
    }
    // A server that neither recurses nor has authority has only referred us elsewhere.
    const bool is_referral = (packet[2] & 0x04) == 0 && (packet[3] & 0x80) == 0;
    if (answer.values.empty() && is_referral) {
        return {.error = "the DNS server does not resolve names for us"};
    }
    answer.status = answer.values.empty() ? Status::no_data : Status::found;
    return answer;
}

}  // namespace dka::net

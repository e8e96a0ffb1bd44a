#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "dka/features/zone/settings.hpp"

// DNS messages as plain values. ldns does their wire form and TSIG.
namespace dka::zone {

enum class Type : std::uint16_t { cname = 5, soa = 6, txt = 16, key = 25, nsec = 47, openpgpkey = 61, tkey = 249 };
enum class Class : std::uint16_t { in = 1, none = 254, any = 255 };

struct ResourceRecord {
    // In lower case, without the final dot.
    std::string name;
    Type type;
    Class rr_class = Class::in;
    std::uint32_t ttl = 0;
    // Names in it are not compressed.
    std::string data;
};
using Section = std::vector<ResourceRecord>;

struct Query {
    ResourceRecord question;
    Section additional;
    // If there are any, this is an UPDATE, and the question names the zone.
    Section updates;
    bool wants_dnssec = false;
};

struct SignedQuery {
    std::string wire;
    std::string mac;
};

struct Reply {
    int code = 0;
    bool is_authoritative = false;
    Section answer;
    Section authority;
    Section additional;
};

SignedQuery sign(const Query& query, const TsigKey& key);
// Fails unless it answers that query, and has a good and timely signature by that key.
Result<Reply> read_reply(std::string_view wire, const SignedQuery& query, const TsigKey& key, Time now);

std::string wire_name(std::string_view name);
// Of an RCODE, or of the error field of TSIG or TKEY.
std::string code_name(int code);

}  // namespace dka::zone

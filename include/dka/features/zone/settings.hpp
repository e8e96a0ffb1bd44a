#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dka/formats/apertoid/records.hpp"
#include "dka/formats/protocol/record.hpp"
#include "dka/net/io/ip.hpp"

namespace dka::zone {

struct DomainPolicy {
    Domain domain;
    apertoid::Policy policy;
};

struct Agent {
    Domain domain;
    Selector selector;
    // Without a key.
    apertoid::Declaration declaration;
    // The record that its key comes from.
    std::optional<RecordName> key;
};

// What is to be in DNS.
struct Content {
    bool has_locators = false;
    bool has_openpgpkeys = false;
    Seconds ttl{};
    std::vector<DomainPolicy> policies;
    std::vector<Agent> agents;
    // For the locators; empty if there is none. While it is not known, they stay as they are.
    std::optional<std::string> log_key = "";
};

struct TsigKey {
    // Both in lower case, without the final dot.
    std::string name;
    std::string algorithm;
    std::string secret;

    // As tsig-keygen writes it.
    static Result<TsigKey> parse(std::string_view text);
};

enum class TkeyUse { off, if_offered, required };

struct Server {
    net::Endpoint address;
    TsigKey key;
    TkeyUse tkey = TkeyUse::off;
    Seconds tkey_lifetime{};
    // Agreed keys are named under this domain: servers apply a zone's rules only to queries for names in it.
    std::string tkey_domain;
    bool may_be_walkable = false;
};

}  // namespace dka::zone

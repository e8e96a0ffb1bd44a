#pragma once

#include <optional>
#include <string>

#include "dka/base/base/clock.hpp"
#include "dka/formats/protocol/domain.hpp"
#include "dka/formats/protocol/selector.hpp"

// The TXT records of draft-ferro-dnsop-apertoid-00.
namespace dka::apertoid {

constexpr std::string_view version_tag = "v=APERTOID1";

std::string policy_name(const Domain& domain);
std::string agent_name(const Domain& domain, const Selector& selector);

// Other TXT records may share the name.
bool is_apertoid(std::string_view text);

struct Policy {
    // reject, warn or none.
    std::string enforcement;
    // A mailto: URI, or empty.
    std::string reports;

    static Result<Policy> parse(std::string_view text);
    std::string text() const;
};

// Empty texts stand for absent tags.
struct Declaration {
    bool is_revoked = false;
    std::string url;
    std::string include;
    std::string type;
    // The raw 32 and 64 bytes.
    std::string key;
    std::string previous_signature;
    std::optional<Time> expires_at;

    static Result<Declaration> parse(std::string_view text);
    std::string text() const;
};

// The draft calls its base64 unpadded, and gives the padded lengths, so both are taken.
Result<std::string> decode_exactly(std::string_view base64, std::size_t size);

// What decides whether two URLs are the same agent: the host without case, the port, and the path less trailing
// slashes.
Result<std::string> comparable_url(std::string_view url);

}  // namespace dka::apertoid

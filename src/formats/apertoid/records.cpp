#include "dka/formats/apertoid/records.hpp"

#include <map>

#include <curl/curl.h>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/owned.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/apertoid/keys.hpp"

namespace dka::apertoid {
namespace {

using Tags = std::map<std::string, std::string>;

constexpr std::uint64_t latest_time = 253'402'300'799;  // The end of the year 9999.

Result<Tags> read_tags(std::string_view text, std::initializer_list<std::string_view> known) {
    Tags tags;
    while (!text.empty()) {
        std::string_view value = trim(take_until(text, ';'));
        if (value.empty()) {
            continue;
        }
        const bool has_sign = contains(value, "=");
        const std::string name = to_lower(trim(take_until(value, '=')));
        // The draft has verifiers ignore unknown tags, so nothing about one is a fault.
        const bool is_known = is_among(name, known);
        if (name.empty() || !has_sign || (is_known && trim(value).empty())) {
            return fail("each tag needs a name, = and a value");
        }
        if (is_known && !tags.emplace(name, trim(value)).second) {
            return fail("a tag is given twice");
        }
    }
    return tags;
}

bool says_revoked(std::string_view text) {
    while (!text.empty()) {
        std::string_view value = take_until(text, ';');
        if (equals_nocase(trim(take_until(value, '=')), "status") && trim(value) == "revoked") {
            return true;
        }
    }
    return false;
}

std::string tag(std::string_view name, std::string_view value) {
    return value.empty() ? "" : fmt::format("; {}={}", name, value);
}

std::string unpadded(std::string_view bytes) {
    return replace_all(base64_encode(bytes), "=", "");
}

// Against the draft's own grammar, the names that it includes have underscores.
bool is_dns_name(std::string_view name) {
    return Domain::parse(replace_all(name, "_", "x")).has_value() && is_ascii(name);
}

Result<void> read_key(Tags& tags, Declaration& declaration) {
    if (!tags["exp"].empty()) {
        const auto seconds = parse_number(tags["exp"]);
        if (!seconds) {
            return fail("exp is not a number");
        }
        declaration.expires_at = from_unix(static_cast<std::int64_t>(std::min(*seconds, latest_time)));
    }
    if (!tags["k"].empty() && (tags["k"] != "ed25519" || tags["pk"].empty() || !declaration.expires_at)) {
        return fail("k must be ed25519, and needs both pk and exp");
    }
    std::string_view proof = tags["prev"];
    if (!proof.empty() && !take_prefix(proof, "sig:")) {
        return fail("prev must start with sig:");
    }
    const auto key = tags["pk"].empty() ? "" : decode_exactly(tags["pk"], key_size);
    const auto signature = tags["prev"].empty() ? "" : decode_exactly(proof, signature_size);
    if (!key || !signature) {
        return fail("{} is not valid: {}", key ? "prev" : "pk", key ? signature.error() : key.error());
    }
    declaration.key = *key;
    declaration.previous_signature = *signature;
    return {};
}

}  // namespace

std::string policy_name(const Domain& domain) {
    return "_apertoid." + domain.str();
}

std::string agent_name(const Domain& domain, const Selector& selector) {
    return selector.str() + '.' + policy_name(domain);
}

bool is_apertoid(std::string_view text) {
    const std::string_view first = trim(take_until(text, ';'));
    return equals_nocase(first, version_tag) && first.substr(1) == version_tag.substr(1);
}

Result<Policy> Policy::parse(std::string_view text) {
    auto tags = read_tags(text, {"v", "p", "rua"});
    if (!tags) {
        return fail("{}", tags.error());
    }
    Policy policy{(*tags)["p"], (*tags)["rua"]};
    if (!is_among(policy.enforcement, std::array{"reject", "warn", "none"})) {
        return fail("the policy must be reject, warn or none");
    }
    return policy;
}

std::string Policy::text() const {
    return std::string(version_tag) + tag("p", enforcement) + tag("rua", reports);
}

Result<Declaration> Declaration::parse(std::string_view text) {
    // A revocation counts whatever else the record holds or lacks.
    if (says_revoked(text)) {
        return Declaration{.is_revoked = true};
    }
    auto tags = read_tags(text, {"v", "url", "include", "k", "pk", "prev", "type", "exp", "status"});
    if (!tags) {
        return fail("{}", tags.error());
    }
    Declaration declaration{.url = (*tags)["url"], .include = (*tags)["include"], .type = (*tags)["type"]};
    if (declaration.url.empty() == declaration.include.empty()) {
        return fail("it must have either url or include");
    }
    if (declaration.include.ends_with('.')) {
        declaration.include.pop_back();
    }
    if (declaration.url.empty() && !is_dns_name(declaration.include)) {
        return fail("include must be a DNS name");
    }
    if (const auto url = declaration.url.empty() ? "" : comparable_url(declaration.url); !url) {
        return fail("url is not valid: {}", url.error());
    }
    return read_key(*tags, declaration).map([&] { return std::move(declaration); });
}

std::string Declaration::text() const {
    if (is_revoked) {
        return std::string(version_tag) + tag("status", "revoked");
    }
    // A record may have pk alone, but k only together with exp.
    return std::string(version_tag) + tag("url", url) + tag("include", include) +
           tag("k", key.empty() || !expires_at ? "" : "ed25519") + tag("pk", unpadded(key)) +
           tag("prev", previous_signature.empty() ? "" : "sig:" + unpadded(previous_signature)) + tag("type", type) +
           tag("exp", expires_at ? std::to_string(to_unix(*expires_at)) : "");
}

Result<std::string> decode_exactly(std::string_view base64, std::size_t size) {
    const std::size_t padding = contains(base64, "=") ? 0 : (4 - base64.size() % 4) % 4;
    auto bytes = base64_decode(std::string(base64).append(padding, '='));
    if (!bytes || bytes->size() != size) {
        return fail("it must be {} bytes in base64", size);
    }
    return std::move(*bytes);
}

Result<std::string> comparable_url(std::string_view url) {
    const Owned<CURLU, curl_url_cleanup> parsed(curl_url());
    const auto part = [&](CURLUPart which, unsigned flags = 0) -> std::optional<std::string> {
        char* text = nullptr;
        curl_url_get(parsed.get(), which, &text, flags);
        const Owned<char, curl_free> owner(text);
        return text != nullptr ? std::optional<std::string>(text) : std::nullopt;
    };
    // libcurl forgives slashes and characters that other parsers read another way.
    const auto is_plain = [](char c) { return c > ' ' && c < '\x7F' && c != '\\' && c != '"'; };
    if (!starts_with_nocase(url, "https://") || url.substr(8).starts_with('/') || !std::ranges::all_of(url, is_plain) ||
        curl_url_set(parsed.get(), CURLUPART_URL, std::string(url).c_str(), CURLU_PATH_AS_IS) != CURLUE_OK ||
        part(CURLUPART_USER)) {
        return fail("it must be an https:// URL in ASCII, without a user name");
    }
    const std::string path = part(CURLUPART_PATH).value_or("");
    return fmt::format("{}:{}{}", to_lower(part(CURLUPART_HOST).value_or("")),
                       part(CURLUPART_PORT, CURLU_DEFAULT_PORT).value_or(""),
                       path.substr(0, path.find_last_not_of('/') + 1));
}

}  // namespace dka::apertoid

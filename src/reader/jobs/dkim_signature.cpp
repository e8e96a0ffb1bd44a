#include "dkim_signature.hpp"

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"

namespace dka::jobs {
namespace {

using namespace message::dkim;

// For a signer whose clock is a little off.
constexpr std::uint64_t leeway_seconds = 300;

std::optional<Canon> canon_named(std::string_view name) {
    if (name == "relaxed") {
        return Canon::relaxed;
    }
    return name.empty() || name == "simple" ? std::optional(Canon::simple) : std::nullopt;
}

// RFC 8616 5: its domain may be in UTF-8 too.
std::optional<Domain> identity_domain(const Tags& tags, const Domain& signer) {
    if (!tags.has("i")) {
        return signer;
    }
    const std::string identity = tags.value("i");
    const auto domain = Domain::parse(contains(identity, "@") ? identity.substr(identity.rfind('@') + 1) : "");
    return domain && ('.' + domain->str()).ends_with('.' + signer.str()) ? std::optional(*domain) : std::nullopt;
}

bool has_valid_numbers(const Tags& tags) {
    const auto number = [&](const char* name) { return parse_number(tags.value(name, "0")); };
    return number("l") && number("t") && number("x") && (!tags.has("x") || number("x") > number("t"));
}

bool is_current(const Tags& tags, Time now) {
    const auto seconds = static_cast<std::uint64_t>(to_unix(now));
    return parse_number(tags.value("t")).value_or(0) <= seconds + leeway_seconds &&
           parse_number(tags.value("x")).value_or(UINT64_MAX) >= seconds - leeway_seconds;
}

std::vector<std::string> names_in(std::string_view list) {
    std::vector<std::string> names;
    while (!list.empty()) {
        names.push_back(to_lower(take_until(list, ':')));
    }
    return names;
}

}  // namespace

Result<DkimSignature, Finding> DkimSignature::parse(std::string_view field, Time now) {
    const auto tags = Tags::parse(field.substr(field.find(':') + 1));
    if (!tags || tags->value("v") != "1" || !tags->lists("h", "from") || !has_valid_numbers(*tags) ||
        (tags->has("q") && !tags->lists("q", "dns/txt"))) {
        return tl::unexpected(Finding::malformed);
    }
    const auto signer = Domain::parse(tags->value("d"));
    const auto name = signer ? message::dkim::key_name(tags->value("s"), *signer) : std::nullopt;
    const auto identity = signer ? identity_domain(*tags, *signer) : std::nullopt;
    const std::string canons = to_lower(tags->value("c"));
    std::string_view second_canon = canons;
    const auto of_header = canon_named(take_until(second_canon, '/'));
    const auto of_body = canon_named(second_canon);
    const std::string hash = base64_decode(tags->value("bh")).value_or("");
    const std::string signature = base64_decode(tags->value("b")).value_or("");
    if (!name || !identity || !of_header || !of_body || hash.empty() || signature.empty()) {
        return tl::unexpected(Finding::malformed);
    }
    const std::string algorithm = to_lower(tags->value("a"));
    if (algorithm != "rsa-sha256" && algorithm != "ed25519-sha256") {
        // RFC 8301 3.1
        return tl::unexpected(algorithm == "rsa-sha1" ? Finding::weak : Finding::malformed);
    }
    if (!is_current(*tags, now)) {
        return tl::unexpected(Finding::expired);
    }
    const std::string_view written = tags->raw("b");
    return DkimSignature{.key_name = *name,
                         .key_type = algorithm == "rsa-sha256" ? KeyType::rsa : KeyType::ed25519,
                         .speaks_for_a_subdomain = *identity != *signer,
                         .header_canon = *of_header,
                         .body_canon = *of_body,
                         .signed_fields = names_in(tags->value("h")),
                         .signed_length = parse_number(tags->value("l")),
                         .body_hash = hash,
                         .value = signature,
                         .bare_field = std::string(field).erase(written.data() - field.data(), written.size())};
}

}  // namespace dka::jobs

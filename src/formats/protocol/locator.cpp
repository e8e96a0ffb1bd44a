#include "dka/formats/protocol/locator.hpp"

#include "dka/base/base/text.hpp"

namespace dka {
namespace {

bool is_future_tag(std::string_view tag) {
    const std::string_view name = tag.substr(0, tag.find('='));
    return name.size() < tag.size() && !name.empty() && is_alpha(name.front()) && name != "v" && name != "dka" &&
           std::ranges::all_of(
               name, [](char c) { return is_alnum(c) || c == '-'; }) &&
           std::ranges::all_of(tag, [](char c) { return c > ' ' && c <= '~'; });
}

// Follows the ABNF, but lets a final semicolon pass: people add one out of habit from DMARC.
std::optional<Locator> parse_locator(std::string_view text) {
    if (trim(take_until(text, ';')) != "v=DKA1") {
        return std::nullopt;
    }
    std::string_view host = trim(take_until(text, ';'));
    if (!take_prefix(host, "dka=") || !is_ascii(host)) {
        return std::nullopt;
    }
    std::vector<std::string> log_keys;
    while (!trim(text).empty()) {
        std::string_view tag = trim(take_until(text, ';'));
        if (!is_future_tag(tag)) {
            return std::nullopt;
        }
        if (take_prefix(tag, "log=")) {
            log_keys.emplace_back(tag);
        }
    }
    const auto domain = Domain::parse(host);
    return domain ? std::optional(Locator{*domain, std::move(log_keys)}) : std::nullopt;
}

}  // namespace

std::string locator_name(const Domain& domain) {
    return "_dka." + domain.str();
}

std::string locator_text(const Domain& host, std::string_view log_key) {
    return fmt::format("v=DKA1;dka={}{}{}", host.str(), log_key.empty() ? "" : ";log=", log_key);
}

std::string registration_mailbox(const Domain& host) {
    return "register@" + host.str();
}

Result<std::optional<Locator>> find_locator(std::span<const std::string> txt_records) {
    std::optional<Locator> found;
    bool has_broken_locator = false;
    for (const std::string& record : txt_records) {
        std::string_view tags = record;
        const auto locator = parse_locator(record);
        if (locator && found) {
            return fail("there is more than one DKA locator record, and only one is allowed");
        }
        found = locator ? locator : found;
        has_broken_locator = has_broken_locator || (!locator && trim(take_until(tags, ';')) == "v=DKA1");
    }
    // The domain meant to designate someone, so "no key" would be a false answer.
    if (!found && has_broken_locator) {
        return fail("the DKA locator record is malformed; it should read v=DKA1;dka=HOSTNAME");
    }
    return found;
}

}  // namespace dka

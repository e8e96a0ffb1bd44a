#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dka/formats/protocol/domain.hpp"

// The TXT record by which a domain designates its DKA (§5.1).
namespace dka {

constexpr std::string_view service_root_path = "/.well-known/dka/";
constexpr std::string_view lookup_path = "/.well-known/dka/lookup";

std::string locator_name(const Domain& domain);
// With the key of its transparency log, unless that is empty.
std::string locator_text(const Domain& host, std::string_view log_key);
// register@host (§6.1)
std::string registration_mailbox(const Domain& host);

struct Locator {
    Domain host;
    // The values of its `log` tags, unchecked: a client that asks for no proof must not be troubled by them.
    std::vector<std::string> log_keys;
};

// What the TXT records at a locator name designate, if anything. Two valid locators are an error.
Result<std::optional<Locator>> find_locator(std::span<const std::string> txt_records);

}  // namespace dka

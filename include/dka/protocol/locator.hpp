#pragma once

#include <optional>
#include <span>
#include <string>

#include "dka/protocol/domain.hpp"

// The TXT record by which a domain designates its DKA (§5.1).
namespace dka {

constexpr std::string_view service_root_path = "/.well-known/dka/";
constexpr std::string_view lookup_path = "/.well-known/dka/lookup";

std::string locator_name(const Domain& domain);
std::string locator_text(const Domain& host);
// register@host (§6.1)
std::string registration_mailbox(const Domain& host);

// The host that the TXT records at a locator name designate, if any. Two valid locators are an error.
Result<std::optional<Domain>> designated_host(std::span<const std::string> txt_records);

}  // namespace dka

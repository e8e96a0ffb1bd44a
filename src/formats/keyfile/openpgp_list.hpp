#pragma once

#include <functional>
#include <string>

// These take files in which `identify` finds OpenPGP keys. The result is armoured if the list was.
namespace dka::keyfile::pgp {

// Two copies of a key become one with all that either had, so that no addition undoes a revocation.
std::string merged(std::string_view list, std::string_view file);

// The test takes a fingerprint as GnuPG prints it.
std::string filtered(std::string_view list, const std::function<bool(const std::string&)>& goes);

}  // namespace dka::keyfile::pgp

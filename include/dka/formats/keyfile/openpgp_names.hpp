#pragma once

#include <optional>
#include <string>

#include "dka/formats/protocol/address.hpp"

// Where an address's certificate is found.
namespace dka::openpgp {

constexpr std::string_view submission_local_part = "key-submission";

// The last part of its Web Key Directory path, the same for any ASCII case.
std::string directory_hash(std::string_view local_part);

// The owner name of its OPENPGPKEY record (RFC 7929 §3), without the final dot.
std::string dns_name(const Address& address);
// The same with its ASCII letters in lower case, which is what GnuPG asks for.
std::string lower_case_dns_name(const Address& address);

// Of "Name <address>", or of a bare address.
std::optional<Address> address_in_user_id(std::string_view user_id);

// Whether a key file holds an OpenPGP key, an SSH certificate or an X.509 chain that does not name this address. This
// parses the file.
bool is_for_others(std::string_view file, const Address& address);

// Whether an OpenPGP file can be read to its end, and each certificate in it names this address. This parses the file.
// The error is a clause: "it is…".
Result<void> check_certificates(std::string_view file, const Address& address);

// It takes a fingerprint in hex (RFC 9580 5.5.4), or a key ID.
constexpr std::string_view key_id_of(std::string_view fingerprint) {
    return fingerprint.substr(fingerprint.size() == 40 ? 24 : 0, 16);
}

}  // namespace dka::openpgp

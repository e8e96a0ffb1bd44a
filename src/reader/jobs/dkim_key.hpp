#pragma once

#include <span>

#include "dka/reader/requests/messages.hpp"

namespace dka::jobs {

enum class KeyType { rsa, ed25519 };

// A key as DNS publishes it (RFC 6376 3.6.1, RFC 8463 4).
class DkimPublicKey {
public:
    // The error says why a signature with SHA-256 and this type of key cannot pass under it.
    static Result<DkimPublicKey, message::dkim::Finding> parse(std::string_view record, KeyType wanted);

    // Whether a signature may speak for an identity in a subdomain.
    bool allows_subdomains() const { return allows_subdomains_; }
    bool verifies(std::string_view signature, std::string_view text) const;
    // The key alone, in the form that RFC 6376 and RFC 8463 show.
    std::string plain_record() const;

private:
    crypto::Key key_;
    KeyType type_ = KeyType::rsa;
    bool allows_subdomains_ = true;
};

// The TXT records at this name that are worth trying.
std::span<const std::string> key_records_at(std::string_view name, std::span<const requests::DkimKey> keys);

}  // namespace dka::jobs

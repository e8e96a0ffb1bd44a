#pragma once

#include "dka/base/base/json.hpp"
#include "dka/base/base/keys.hpp"
#include "dka/features/acme/settings.hpp"

// JSON Web Signatures (RFC 7515) in the flattened form.
namespace dka::acme {

// Of P-256.
class SigningKey {
public:
    explicit SigningKey(std::string_view pem) : key_(value_or_throw(crypto::read_private_key(pem))) {}

    // In the one spelling that RFC 7638 hashes.
    std::string jwk() const;
    std::string key_authorization(std::string_view token) const;
    std::string sign(JsonObject header, std::string_view payload) const;

private:
    crypto::Key key_;
};

std::string external_binding(const ExternalAccount& account, const SigningKey& key, std::string_view url);

}  // namespace dka::acme

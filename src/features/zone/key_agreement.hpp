#pragma once

#include <optional>
#include <string>

#include "dka/base/base/keys.hpp"

namespace dka::zone {

// One side of TKEY's ECDH mode, on P-256, with a key that is used once.
class KeyAgreement {
public:
    // The data of our KEY record, and of our TKEY's key field.
    std::string key_record() const;
    const std::string& nonce() const { return nonce_; }

    // 32 bytes for HMAC-SHA-256. Nothing unless the server's KEY record holds a point on the curve.
    std::optional<std::string> derive(std::string_view server_key_record, std::string_view server_nonce) const;

    KeyAgreement();

private:
    crypto::Key key_;
    std::string nonce_;
};

}  // namespace dka::zone

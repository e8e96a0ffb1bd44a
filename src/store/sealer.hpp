#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "dka/base/crypto.hpp"
#include "dka/protocol/record.hpp"

namespace dka::store {

// Everything that is derived from the seal key. Changing any of it changes the storage format.
class Sealer {
public:
    explicit Sealer(std::string_view seal_key);

    std::string key_check() const;

    // 16 bytes that stand for an address.
    std::string owner_id(const Address& address) const;
    // The owner's id and 16 bytes more, so that one index finds both a record and all those of an address.
    std::string record_id(const RecordName& name) const;
    // `body` is empty for a deleted record.
    std::string record_seal(std::string_view id, std::int64_t version, std::string_view body) const;

    std::string token_id(std::string_view token) const;
    // The same for every spelling of an address.
    std::string mailbox_id(const Address& address) const;
    std::string payload_id(std::string_view payload) const;
    std::string token_seal(std::string_view token, const Address& address, Time expiry,
                           std::string_view spent_on) const;

    std::string allowance_id(std::string_view name) const;
    // For whatever the optional modules look things up by.
    std::string name_id(std::string_view name) const;

    std::string encrypt(std::string_view plain, std::string_view context) const;
    std::optional<std::string> decrypt(std::string_view sealed, std::string_view context) const;

private:
    crypto::Mac mac_;
    std::string cipher_key_;
};

}  // namespace dka::store

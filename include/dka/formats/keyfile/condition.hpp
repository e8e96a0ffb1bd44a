#pragma once

#include <cstdint>

#include "dka/base/base/clock.hpp"
#include "dka/formats/keyfile/identity.hpp"

namespace dka::keyfile {

// What may make a key unfit, now or later. It is taken at the file's word.
struct Condition {
    KnownKey key;
    // It is in seconds since 1970, or 0 for a key that does not expire before 2106.
    std::size_t expires_at = 0;
    // It is such as "DSA" or "RSA with 1024 bits", or empty.
    std::string weakness;
    // These two are for OpenPGP: the fingerprint of the primary key, and those of the subkeys to renew with this key.
    std::string primary;
    std::vector<std::string> subkeys;

    // It is the epoch for a key that does not expire.
    Time end() const { return from_unix(static_cast<std::int64_t>(expires_at)); }
    bool has_expired_by(Time time) const { return expires_at > 0 && end() <= time; }
};

// It takes any time, and gives it as a condition has it.
std::size_t as_expiry(std::uint64_t seconds);
// It is for RSA and ElGamal, whose strength is their size.
std::string weakness_by_size(std::string_view algorithm, std::size_t bits);

// It is for all that `identify` knows but OpenPGP. Of a chain of certificates, it leaves out the authorities.
std::vector<Condition> conditions_of(std::string_view file);

}  // namespace dka::keyfile

#pragma once

#include <string>
#include <vector>

#include "dka/protocol/address.hpp"
#include "dka/protocol/rejection.hpp"

namespace dka::openpgp {

// What may be served of a key under one address, in binary.
struct Certificate {
    // Upper-case hex. There are several if the owner sent old keys along.
    std::vector<std::string> fingerprints;
    // Only that address's user IDs, with subkeys and revocations; no photos or third-party signatures.
    std::string whole;
    // Less expired subkeys and superseded self-signatures (RFC 7929 §2.1.2).
    std::string minimal;

    // Armoured or binary. The rejection's explanation is a clause: "it is not…". It waits for a helper process.
    static Checked<Certificate> read(std::string_view key, const Address& address);

    std::string packed() const;
    static Certificate unpacked(std::string_view packed);
};

}  // namespace dka::openpgp

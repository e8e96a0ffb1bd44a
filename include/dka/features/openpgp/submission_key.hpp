#pragma once

#include <string>

#include "dka/reader/requests/reader.hpp"
#include "dka/store/store.hpp"

namespace dka::openpgp {

// The key of the submission address. It lives in the store, encrypted, so that every node and backup has it. Its
// calls wait for the reader, and only the jobs that they start get to see the secret half.
class SubmissionKey {
public:
    // Makes one if the store has none for this hostname.
    SubmissionKey(store::Store& store, const Domain& hostname, requests::Reader& reader);

    // Returns whether the store had one.
    static bool discard(store::Notes& notes, const Domain& hostname);

    const Address& address() const { return address_; }
    const std::string& certificate() const { return certificate_; }

    // The error is a clause: "it is…".
    Result<std::string, Phrase> decrypt(std::string_view message, std::size_t limit) const;
    // Gives armour.
    std::string sign_detached(std::string_view text) const;

private:
    requests::Reader& reader_;
    Address address_;
    std::string secret_;
    std::string certificate_;
};

}  // namespace dka::openpgp

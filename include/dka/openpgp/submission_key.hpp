#pragma once

#include <string>

#include "dka/store/store.hpp"

namespace dka::openpgp {

// The key of the submission address. It lives in the store, encrypted, so that every node and backup has it. Its
// calls wait for a helper process, and their errors are clauses: "it is…".
class SubmissionKey {
public:
    // Makes one if the store has none for this hostname.
    SubmissionKey(store::Store& store, const Domain& hostname);

    const Address& address() const { return address_; }
    const std::string& certificate() const { return certificate_; }

    Result<std::string> decrypt(std::string_view message, std::size_t limit) const;
    // Both give armour.
    Result<std::string> sign_detached(std::string_view text) const;
    static Result<std::string> encrypt_to(std::string_view certificate, std::string_view text);

private:
    Address address_;
    std::string secret_;
    std::string certificate_;
};

}  // namespace dka::openpgp

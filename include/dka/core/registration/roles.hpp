#pragma once

#include <vector>

#include "dka/formats/protocol/address.hpp"

namespace dka::registration {

// A local part, with or without a domain, in which * stands for any text. It pays no heed to case, quoting or tag.
class AddressPattern {
public:
    static Result<AddressPattern> parse(std::string_view text);

    // It takes what `Address::folded` gives.
    bool matches(const std::string& folded) const;

private:
    explicit AddressPattern(std::string glob) : glob_(std::move(glob)) {}

    std::string glob_;
};

// The addresses that get no token, since many people read them.
struct Roles {
    std::vector<AddressPattern> denied;
    // These are exceptions.
    std::vector<AddressPattern> allowed;

    bool denies(const Address& address) const;
};

}  // namespace dka::registration

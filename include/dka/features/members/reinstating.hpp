#pragma once

#include "dka/core/registration/notices.hpp"
#include "dka/features/members/context.hpp"

namespace dka::members {

struct ReinstatingOptions {
    // Without one, it is every key of the removal.
    std::optional<Selector> selector;
    bool may_pass_to_new_holder = false;
    registration::Notices::Audience audience = registration::Notices::Audience::one;
};

struct Reinstated {
    Record record;
    registration::DescribedKey key;
};

// It undoes the operator's last removal of an address's keys, and never an owner's deletion, nor a removal by
// fingerprint. The error says why it has changed nothing.
Result<std::vector<Reinstated>> reinstate(const Context& context, const Address& address,
                                          const ReinstatingOptions& options);

}  // namespace dka::members

#pragma once

#include "dka/base/base/clock.hpp"
#include "dka/store/notes.hpp"

namespace dka::store {

// How the last ten mails to a domain fared. No reply is kept, since replies repeat addresses.
struct RecentDeliveries {
    std::size_t mails = 0;
    std::size_t refused = 0;

    // It has nothing once the latest of them is a week old.
    static RecentDeliveries of(const Notes& notes, const Domain& domain, Time now);
    // `refusals` says of each mail, oldest first, whether it was refused.
    static void add(Notes& notes, const Domain& domain, const std::vector<bool>& refusals, Time now);
};

}  // namespace dka::store

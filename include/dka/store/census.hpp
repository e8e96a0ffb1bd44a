#pragma once

#include <map>

#include "dka/store/store.hpp"

namespace dka::store {

// What the store holds, in numbers alone.
struct Census {
    struct OfDomain {
        std::size_t addresses = 0;
        std::size_t keys = 0;
    };

    std::map<Domain, OfDomain> domains;
    std::size_t deletions = 0;
    std::size_t forged = 0;

    // It reads every record, and shows each key to `visit` on the way.
    static Census of(
        const Records& records,
        const std::function<void(const RecordName&, const StoredRecord&)>& visit = [](const auto&, const auto&) {});
};

}  // namespace dka::store

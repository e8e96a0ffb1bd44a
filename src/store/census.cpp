#include "dka/store/census.hpp"

#include <unordered_set>

#include "dka/base/base/bytes.hpp"

namespace dka::store {

Census Census::of(const Records& records, const std::function<void(const RecordName&, const StoredRecord&)>& visit) {
    Census census;
    // An id starts with the hash of its address.
    std::unordered_set<std::uint64_t> owners;
    records.for_each([&](const Change& change) {
        if (const auto name = change.name()) {
            OfDomain& counts = census.domains[name->address.domain()];
            ++counts.keys;
            visit(*name, *change.slot.record);
            counts.addresses += owners.insert(from_big_endian(change.id.substr(0, 8))).second ? 1 : 0;
        } else {
            ++(change.slot.is_forged ? census.forged : census.deletions);
        }
    });
    return census;
}

}  // namespace dka::store

#pragma once

#include "dka/features/openpgp/gate.hpp"
#include "dka/features/openpgp/index.hpp"

namespace dka::openpgp {

// The lookups of HKP (draft-shaw-openpgp-hkp), and of those only the exact ones.
class KeyServer {
public:
    KeyServer(store::Store& store, const Index& index, Gate gate, const Clock& clock)
        : store_(store), index_(index), gate_(std::move(gate)), clock_(clock) {}

    http::Route route() const;

private:
    http::Answer answer(const http::Request& request) const;
    Certificate find(std::string_view search) const;
    Certificate find_key(const store::Transaction& transaction, std::string_view name, bool is_proved) const;

    store::Store& store_;
    const Index& index_;
    Gate gate_;
    const Clock& clock_;
};

}  // namespace dka::openpgp

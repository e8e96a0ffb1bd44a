#pragma once

#include "dka/features/openpgp/answers.hpp"
#include "dka/features/openpgp/index.hpp"

namespace dka::openpgp {

// The lookups of HKP (draft-shaw-openpgp-hkp), and of those only the exact ones.
class KeyServer {
public:
    KeyServer(Answers& answers, const Index& index, const Clock& clock)
        : answers_(answers), index_(index), clock_(clock) {}

    http::Route route() const;

private:
    http::Answer answer(const http::Request& request) const;
    Certificate find(const store::Transaction& transaction, std::string_view search) const;
    Certificate find_key(const store::Transaction& transaction, std::string_view name, bool is_proved) const;

    Answers& answers_;
    const Index& index_;
    const Clock& clock_;
};

}  // namespace dka::openpgp

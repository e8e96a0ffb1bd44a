#pragma once

#include "dka/core/registration/screening.hpp"
#include "dka/formats/message/compose.hpp"
#include "dka/store/store.hpp"

namespace dka::registration {

// Applies the rules of §6 to one request: at most one record changes, and at most one letter is queued.
Verdict decide(store::Transaction& transaction, const Request& request, const Policy& policy, Time now);

// A request, and how it is to be decided.
struct Case {
    Request request;
    std::function<Verdict(store::Transaction&, const Request&, const Policy&, Time)> decision = decide;
};

// What every answer to a request starts with. `result` is for the DKA-Result header.
message::Heading answer_heading(const Request& request, const Policy& policy, Time now, std::string subject,
                                std::string result);

}  // namespace dka::registration

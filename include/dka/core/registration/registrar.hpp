#pragma once

#include "dka/core/registration/screening.hpp"
#include "dka/formats/message/compose.hpp"
#include "dka/store/store.hpp"

namespace dka::registration {

// Applies the rules of §6 to one request: at most one record changes, and at most one letter is queued.
Verdict decide(store::Transaction& transaction, const Request& request, const Policy& policy, Time now);

// It is the reason why an address may not enrol, if there is one.
std::optional<Rejection> objection_to(const Address& sender, const store::Members& members, const Policy& policy);
// It sends the letter that takes the place of a token. The caller has drawn on the same allowance as for a token, so
// that no SMTP reply tells who is a member.
Verdict withhold_token(store::Queue& queue, const Request& request, const Policy& policy, Time now,
                       const Rejection& objection, store::Priority priority);

// A request, and how it is to be decided.
struct Case {
    Request request;
    std::function<Verdict(store::Transaction&, const Request&, const Policy&, Time)> decision = decide;
};

// What every answer to a request starts with. `result` is for the DKA-Result header.
message::Heading answer_heading(const Request& request, const Policy& policy, Time now, std::string subject,
                                std::string result);

}  // namespace dka::registration

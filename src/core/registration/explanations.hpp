#pragma once

#include "dka/core/registration/letter_text.hpp"
#include "dka/store/tokens.hpp"

// What several letters say of a mail's signature, of its token, and of a certificate's end.
namespace dka::registration {

Phrase why_unsigned(const Request& request, const Policy& policy);
Phrase fate_of_token(const store::TokenStatus& token, const Request& request, const Policy& policy, Time now);

// It is in UTC, and the same in every language.
std::string day_of(Time time);
// It adds what the owner of such a certificate must do to have a new one.
void add_renewal(LetterText& text, const keyfile::Condition& condition);

}  // namespace dka::registration

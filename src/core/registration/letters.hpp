#pragma once

#include <string>

#include "dka/core/registration/letter_text.hpp"
#include "dka/core/registration/registrar.hpp"
#include "dka/store/tokens.hpp"

// What we write to registrants. No letter holds a complete payload, and of the sender's own text at most an
// excerpt, so a robot that quotes one back changes nothing.
namespace dka::registration {

struct Letter {
    std::string_view subject;
    // The DKA-Result header.
    std::string result;
    std::string text;
};

// These two serve the operator's notices too.
void add_introduction(LetterText& text, const Policy& policy);
std::string sender_of_letters(const Policy& policy);

Letter token_letter(const Request& request, const Policy& policy, std::string_view token);
Letter stored_letter(const Request& request, const Policy& policy, const Record& record,
                     const keyfile::Identity& identity, const std::optional<DescribedKey>& displaced,
                     const std::vector<Address>& other_spellings);
// A forged row counts as a key, but is not described.
Letter deleted_letter(const Request& request, const Policy& policy, bool had_key,
                      const std::optional<DescribedKey>& displaced, const std::vector<Address>& other_spellings);
Letter removed_letter(const Request& request, const Policy& policy, const std::vector<KeyRemoval::Step>& steps);
Letter not_allowed_letter(const Request& request, const Policy& policy, const Rejection& objection);
Letter rejection_letter(const Request& request, const Policy& policy, const Rejection& rejection,
                        const store::TokenStatus& token, Time now);

}  // namespace dka::registration

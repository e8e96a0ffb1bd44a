#pragma once

#include <string>
#include <vector>

#include "dka/base/base/clock.hpp"
#include "dka/base/language/language.hpp"
#include "dka/core/registration/roles.hpp"
#include "dka/reader/requests/messages.hpp"

namespace dka::registration {

using requests::PayloadMode;

// The operator's choices.
struct Policy {
    Domain hostname;
    std::vector<Domain> domains;
    Seconds token_lifetime{};
    PayloadMode payload_mode = PayloadMode::strict;
    bool require_dkim = false;
    KeyLimits key_limits;
    std::size_t selectors_per_address = 0;
    std::size_t mails_per_address_per_hour = 0;
    std::size_t mails_per_hour = 0;
    // Whether letters may send people to the web page.
    bool has_page = false;
    bool takes_attached_keys = false;
    // Where OpenPGP keys belong.
    Selector openpgp_selector;
    // Who sends the letters; it may be empty.
    std::string organization;
    // For whoever asks for none that we have.
    language::Language language;
    // Other addresses whose mail is forwarded to register@.
    std::vector<Address> aliases;
    std::size_t mails_per_client_per_hour = mails_per_hour;
    // Whether HKP is served.
    bool has_key_server = false;
    // It says how the public can reach the operator.
    std::string contact;
    Roles roles;
    // The owner of a certificate gets a letter at each of these times before it expires.
    std::vector<Seconds> remind_before;
    LetterCase letter_case = LetterCase::ignored;
};

}  // namespace dka::registration

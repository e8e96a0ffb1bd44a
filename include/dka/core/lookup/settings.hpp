#pragma once

#include <string>
#include <vector>

#include "dka/formats/protocol/address.hpp"

namespace dka::lookup {

struct Settings {
    std::vector<Domain> domains;
    std::size_t lookups_per_minute = 0;
    // The JSON of the service root.
    std::string description;
    LetterCase letter_case = LetterCase::ignored;
};

}  // namespace dka::lookup

#pragma once

#include "dka/features/importing/import.hpp"
#include "dka/reader/requests/reader.hpp"

// The rules by which staged keys meet those in the store, which are the same for every format.
namespace dka::importing {

struct EntryRules {
    requests::Reader& reader;
    std::size_t selectors_per_address = 0;
    // Whether what an owner enrolled, deleted or revoked may be undone.
    bool may_overrule = false;
    // It is for key files, where dkad has chosen each address.
    bool lists_keys = false;
    // Then the import's own records look as if their owners had enrolled them.
    bool keeps_verification = false;
    LetterCase letter_case = LetterCase::ignored;
};

void enter_keys(const EntryRules& rules, Import& import, Report& report);

}  // namespace dka::importing

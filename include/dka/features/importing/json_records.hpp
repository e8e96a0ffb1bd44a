#pragma once

#include "dka/core/registration/policy.hpp"
#include "dka/features/importing/formats.hpp"
#include "dka/features/importing/import.hpp"

// Lookup responses, one to a line or in one array. There may be millions, so they are staged as they are read.
namespace dka::importing {

struct JsonRules {
    const registration::Policy& policy;
    // For records that name none.
    Selector selector;
    bool keeps_verification = false;
};

// Throws if it is a folder.
InputFile open_records(const Path& file);
// It does not touch the store. It skips a record that cannot be taken, and throws if the rest cannot be read.
void stage_records(InputFile file, const JsonRules& rules, Import& import, Report& report);

}  // namespace dka::importing

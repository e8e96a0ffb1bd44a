#pragma once

#include "dka/core/registration/policy.hpp"
#include "dka/features/importing/formats.hpp"
#include "dka/features/importing/import.hpp"
#include "dka/reader/requests/reader.hpp"

// Keys as other programs keep them. What cannot be used is skipped, and the report says why.
namespace dka::importing {

struct Source {
    Format format = Format::csv;
    Path path;
    // For keys that name none.
    Selector selector;
};

// It stages at most one record for each name, and does not touch the store. It throws if the source cannot be read, or
// is of another format.
void stage_keys(const Source& source, const registration::Policy& policy, requests::Reader& reader, Import& import,
                Report& report);

}  // namespace dka::importing

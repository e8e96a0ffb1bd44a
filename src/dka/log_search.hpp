#pragma once

#include "remote_log.hpp"

namespace dka::cli {

// Reads the bundles that have not been searched, up to the largest checkpoint seen, and enters those of the label.
// Nothing is entered unless they make that checkpoint's root.
void search_log(RemoteLog& log, OwnEntries& own);

}  // namespace dka::cli

#pragma once

#include "remote_log.hpp"

namespace dka::cli {

// Reads the bundles that have not been searched, up to the largest checkpoint seen, and enters those of the label. It
// goes in stages, each of which is checked against that checkpoint and then kept, so a run that fails loses little.
void search_log(RemoteLog& log, const Address& address, OwnEntries& own);

}  // namespace dka::cli

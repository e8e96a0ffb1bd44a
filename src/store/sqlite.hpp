#pragma once

#include "database.hpp"
#include "dka/base/base/files.hpp"

namespace dka::store {

// The file must exist; an empty one is an empty database.
std::unique_ptr<Database> sqlite_database(const Path& file);

}  // namespace dka::store

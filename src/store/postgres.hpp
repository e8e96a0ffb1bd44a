#pragma once

#include <memory>
#include <string>

#include "database.hpp"

namespace dka::store {

std::unique_ptr<Database> postgres_database(std::string url);

}  // namespace dka::store

#pragma once

#include <optional>
#include <string>

#include "dka/store/records.hpp"

namespace dka::store {

// Single values, such as a position in the history.
class Notes : public Table {
public:
    using Table::Table;

    std::optional<std::string> find(std::string_view name) const;
    std::int64_t number(std::string_view name) const;
    void put(std::string_view name, std::string_view value);
    bool erase(std::string_view name);
};

}  // namespace dka::store

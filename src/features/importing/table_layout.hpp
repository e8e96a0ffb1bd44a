#pragma once

#include "dka/features/importing/csv.hpp"
#include "dka/formats/protocol/address.hpp"

// Which column of a table of keys holds what.
namespace dka::importing {

using Column = std::optional<std::size_t>;

struct Layout {
    char separator = ',';
    // Empty if the table has none.
    CsvRow header;
    std::size_t width = 0;
    Column address;
    Column key;
    Column selector;
    Column metadata;
};

// It takes the start of a table. It throws if there is a header, and it is not clear whose addresses are whose.
std::optional<Layout> find_layout(std::string_view text);

std::optional<Address> address_in(std::string_view cell);

}  // namespace dka::importing

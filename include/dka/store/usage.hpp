#pragma once

#include <cstddef>
#include <string_view>

#include "dka/base/base/clock.hpp"
#include "dka/store/table.hpp"

namespace dka::store {

// How much of each named allowance the last hour has used. Names are stored as keyed hashes.
class Usage : public Table {
public:
    using Table::Table;

    std::size_t in_last_hour(std::string_view allowance, Time now) const;
    void count(std::string_view allowance, Time now);
    void forget_old(Time now);
    void forget_future(Time now);
};

}  // namespace dka::store

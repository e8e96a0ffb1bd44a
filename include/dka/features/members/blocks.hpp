#pragma once

#include "dka/features/members/context.hpp"

namespace dka::members {

struct BlockChange {
    std::string address;
    // It is false if the address was as it should be already.
    bool is_new = false;
    std::size_t keys_removed = 0;
};

// These two are for the whole person: they take any aliases that a list has given them too, after the address itself.
std::vector<BlockChange> block(const Context& context, const Address& address);
std::vector<BlockChange> unblock(const Context& context, const Address& address);

}  // namespace dka::members

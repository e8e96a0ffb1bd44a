#pragma once

#include "dka/store/members.hpp"
#include "sealer.hpp"

// How the two lists are stored.
namespace dka::store {

constexpr std::string_view table_of(Members::List list) {
    return list == Members::List::members ? "members" : "blocks";
}

inline std::string note_of_list(std::string_view domain) {
    return fmt::format("members of {}", domain);
}

inline std::string packed_member(const Member& member) {
    return pack({member.address, member.domain, member.person, member.holder});
}

inline Member unpacked_member(std::string_view id, std::string_view packed) {
    Fields fields = unpack(packed);
    return {std::string(id), std::move(fields.at(0)), std::move(fields.at(1)), std::move(fields.at(2)),
            std::move(fields.at(3))};
}

}  // namespace dka::store

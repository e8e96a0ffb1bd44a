#pragma once

#include "dka/features/members/context.hpp"

namespace dka::members {

struct KeyFinding {
    RecordName name;
    keyfile::Condition condition;
};

// What an operator may want to chase up. Each list is in the order of its addresses.
struct Report {
    // Those that have a list, since only there does anyone lack a key.
    std::vector<Domain> listed_domains;
    // It has one address for each person who could have a key, and has none under any of their addresses.
    std::vector<std::string> without_key;
    std::vector<std::string> blocked;
    // They were enrolled by a mail that the domain had not signed. An imported key is the operator's word.
    std::vector<RecordName> unsigned_keys;
    std::vector<KeyFinding> weak;
    // They expire by the given time, or have already.
    std::vector<KeyFinding> expiring;
};

Report make_report(const Context& context, const std::vector<Domain>& domains, Time expiring_by);

}  // namespace dka::members

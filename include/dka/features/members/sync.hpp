#pragma once

#include <map>

#include "dka/features/members/context.hpp"
#include "dka/features/members/lists.hpp"

namespace dka::members {

struct Leaver {
    // Someone who has keys, and was never on a list, leaves too.
    store::Member member;
    std::vector<RecordName> keys;
    // It is set if the address stays, with a new holder.
    std::optional<store::Member> successor;
};

// What a list changes in one domain.
struct DomainPlan {
    bool had_list = false;
    // These two are in the order of their addresses.
    std::vector<Leaver> leavers;
    std::deque<store::Member> joiners;
    // They stay, and the list says something new of them.
    std::deque<store::Member> updates;

    std::size_t people_before = 0;
    // They lose their last address, or a key.
    std::size_t people_removed = 0;
    std::size_t people = 0;
    std::size_t addresses = 0;

    // A broken export is then likelier than so many leavers.
    bool removes_many() const { return people_removed > 5 && people_removed * 10 > people_before; }
};

struct Plan {
    std::map<Domain, DomainPlan> domains;
    Fields forged_rows;
    // These two say how the store stood when the plan was made.
    std::int64_t sequence = 0;
    std::string lists_version;
};

// It reads every member and every record, and changes nothing.
Plan plan_sync(const Context& context, List list, const std::vector<Domain>& domains);

// It takes many short transactions, leavers first, each of which leaves the store sound. So a sync that is stopped
// needs no memory: the next plan has the rest. It adds those to the plan who have enrolled meanwhile and must leave,
// and returns the number of keys removed. It throws if another sync has changed the lists since the plan was made.
std::size_t carry_out(const Context& context, Plan& plan);

// It returns whether the domain had a list.
bool open_domain(const Context& context, const Domain& domain);

}  // namespace dka::members

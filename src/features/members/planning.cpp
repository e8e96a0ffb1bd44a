#include <unordered_map>
#include <unordered_set>

#include "dka/features/members/sync.hpp"
#include "lists_version.hpp"

namespace dka::members {
namespace {

using store::Member;
using store::Members;

// What the list and the store say of one member's address.
struct Seat {
    std::optional<Member> listed;
    std::optional<Member> stored;
    // Two accounts may have one address, and then these are the further ones.
    std::vector<Member> also_listed;
    bool has_keys = false;
    // They are gathered only for someone who leaves.
    std::vector<RecordName> keys;

    bool has_new_holder() const { return listed && stored && store::is_another_holder(listed->holder, stored->holder); }
    bool is_vacated() const { return !listed || has_new_holder(); }
};

// By the key that all spellings of a member share.
using Seats = std::unordered_map<std::string, Seat>;

void enter_list(std::map<Domain, Seats>& domains, List list, const Members& members, LetterCase letter_case) {
    for (Listed& listed : list.addresses) {
        const Domain& domain = listed.address.domain();
        Member member{members.id_of(listed.address), listed.address.str(), domain.str(), std::move(listed.person),
                      std::move(listed.holder)};
        Seat& seat = domains.at(domain)[Members::key_in(member.id, letter_case)];
        seat.listed ? seat.also_listed.emplace_back(std::move(member)) : seat.listed.emplace(std::move(member));
    }
}

void enter_stored(Seat& seat, Member member) {
    // As long as the account that held the address is among them, their order in the file does not matter.
    const auto same = std::ranges::find(seat.also_listed, member.holder, &Member::holder);
    if (same != seat.also_listed.end() && seat.listed->holder != member.holder) {
        std::swap(*seat.listed, *same);
    }
    seat.stored = std::move(member);
}

void enter_key(Seat& seat, RecordName name, std::string id) {
    seat.has_keys = true;
    if (!seat.listed && !seat.stored) {
        seat.stored = {id, name.address.str(), name.address.domain().str(), id};
    }
    if (seat.is_vacated()) {
        seat.stored->address = seat.stored->address.empty() ? name.address.str() : seat.stored->address;
        seat.keys.push_back(std::move(name));
    }
}

void count_people(const Seats& seats, DomainPlan& plan) {
    std::unordered_set<std::string_view> before;
    std::unordered_set<std::string_view> staying;
    std::unordered_set<std::string_view> losing_keys;
    std::unordered_set<std::string_view> after;
    for (const auto& [key, seat] : seats) {
        if (seat.listed) {
            after.insert(seat.listed->person);
            ++plan.addresses;
        }
        // Before its first list, a domain's people are those who have keys.
        if (seat.stored || seat.has_keys) {
            const std::string_view person = seat.stored ? seat.stored->person : seat.listed->person;
            before.insert(person);
            if (!seat.is_vacated() || seat.has_keys) {
                (seat.is_vacated() ? losing_keys : staying).insert(person);
            }
        }
    }
    plan.people_before = before.size();
    plan.people = after.size();
    plan.people_removed = std::ranges::count_if(
        before, [&](std::string_view person) { return losing_keys.contains(person) || !staying.contains(person); });
}

void sort_out(Seat seat, DomainPlan& plan) {
    if (seat.is_vacated()) {
        // The address of a member who was erased is known again, so their tokens can be found.
        seat.stored->address =
            seat.stored->address.empty() && seat.listed ? seat.listed->address : seat.stored->address;
        plan.leavers.push_back({std::move(*seat.stored), std::move(seat.keys), std::move(seat.listed)});
    } else if (!seat.stored) {
        plan.joiners.push_back(std::move(*seat.listed));
    } else {
        // Another spelling is no change, and a list without ids must not erase what an earlier one has said.
        Member next = *seat.stored;
        next.address = next.address.empty() ? seat.listed->address : next.address;
        next.person = seat.listed->person;
        next.holder = seat.listed->holder.empty() ? next.holder : seat.listed->holder;
        if (next != *seat.stored) {
            plan.updates.push_back(std::move(next));
        }
    }
}

}  // namespace

Plan plan_sync(const Context& context, List list, const std::vector<Domain>& domains) {
    const LetterCase letter_case = context.policy.letter_case;
    Plan plan;
    std::map<Domain, Seats> seats;
    std::map<std::string, Seats*> seats_by_name;
    for (const Domain& domain : domains) {
        seats_by_name[domain.str()] = &seats[domain];
    }
    context.store.read([&](const store::Transaction& transaction) {
        const Members& members = transaction.members;
        plan.sequence = transaction.records.latest_sequence();
        plan.lists_version = lists_version(transaction.notes);
        for (const Domain& domain : domains) {
            plan.domains[domain].had_list = members.has_list(domain);
        }
        enter_list(seats, std::move(list), members, letter_case);
        plan.forged_rows = members.for_each(Members::List::members, [&](Member member) {
            if (const auto found = seats_by_name.find(member.domain); found != seats_by_name.end()) {
                Seat& seat = (*found->second)[Members::key_in(member.id, letter_case)];
                enter_stored(seat, std::move(member));
            }
        });
        transaction.records.for_each([&](const store::Change& change) {
            if (auto name = change.name(); name && seats.contains(name->address.domain())) {
                std::string id = members.id_of(name->address);
                Seat& seat = seats.at(name->address.domain())[Members::key_in(id, letter_case)];
                enter_key(seat, std::move(*name), std::move(id));
            }
        });
    });
    for (auto& [domain, of_domain] : seats) {
        DomainPlan& changes = plan.domains.at(domain);
        count_people(of_domain, changes);
        while (!of_domain.empty()) {
            sort_out(std::move(of_domain.extract(of_domain.begin()).mapped()), changes);
        }
        std::ranges::sort(changes.joiners, {}, &Member::address);
        std::ranges::sort(changes.leavers, {},
                          [](const Leaver& each) -> const std::string& { return each.member.address; });
    }
    return plan;
}

}  // namespace dka::members

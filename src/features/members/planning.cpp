#include <unordered_map>

#include "dka/features/members/sync.hpp"
#include "lists_version.hpp"

namespace dka::members {
namespace {

using store::Member;
using store::Members;

// What the list and the store say of one member's address. There may be millions, so a row that stays is not kept.
struct Seat {
    enum class Row { missing, current, outdated };

    std::optional<Member> listed;
    // Two accounts may have one address, and then these are the further ones.
    std::vector<Member> also_listed;
    std::unique_ptr<Leaver> leaver;
    // It is empty if the address has had neither a row nor a key.
    std::string former_person;
    Row row = Row::missing;
};

// They are in a queue, so that the plan can reuse their memory as it takes them.
struct Seats {
    std::deque<Seat> all;
    std::unordered_map<std::string, Seat*> by_key;

    // It takes the key that all spellings of a member share.
    Seat& operator[](std::string key) {
        Seat*& seat = by_key[std::move(key)];
        if (seat == nullptr) {
            seat = &all.emplace_back();
        }
        return *seat;
    }
};

void enter_list(std::map<Domain, Seats>& domains, List list, const Members& members, LetterCase letter_case) {
    for (; !list.addresses.empty(); list.addresses.pop_front()) {
        Listed& listed = list.addresses.front();
        const Domain& domain = listed.address.domain();
        Member member{members.id_of(listed.address), listed.address.str(), domain.str(), std::move(listed.person),
                      std::move(listed.holder)};
        Seat& seat = domains.at(domain)[Members::key_in(member.id, letter_case)];
        seat.listed ? seat.also_listed.emplace_back(std::move(member)) : seat.listed.emplace(std::move(member));
    }
}

// Another spelling is no change, and a list without ids must not erase what an earlier one has said.
Member updated(Member stored, const Member& listed) {
    stored.address = stored.address.empty() ? listed.address : stored.address;
    stored.person = listed.person;
    stored.holder = listed.holder.empty() ? stored.holder : listed.holder;
    return stored;
}

void enter_stored(Seat& seat, Member member) {
    // A member has several rows only if letter case used to count, and then the first speaks for all.
    if (!seat.former_person.empty()) {
        return;
    }
    seat.former_person = member.person;
    // As long as the account that held the address is among them, their order in the file does not matter.
    const auto same = std::ranges::find(seat.also_listed, member.holder, &Member::holder);
    if (same != seat.also_listed.end() && seat.listed->holder != member.holder) {
        std::swap(*seat.listed, *same);
    }
    if (!seat.listed || store::is_another_holder(seat.listed->holder, member.holder)) {
        // The address of a member who was erased may be known again, and then their tokens can be found.
        member.address = member.address.empty() && seat.listed ? seat.listed->address : member.address;
        seat.leaver = std::make_unique<Leaver>(Leaver{std::move(member)});
        return;
    }
    seat.listed = updated(member, *seat.listed);
    seat.row = seat.listed == member ? Seat::Row::current : Seat::Row::outdated;
}

void enter_key(Seat& seat, RecordName name, const std::string& id) {
    if (!seat.listed && !seat.leaver) {
        seat.leaver = std::make_unique<Leaver>(Leaver{{id, "", name.address.domain().str(), id}});
    }
    // Before its first list, a domain's people are those who have keys.
    if (seat.former_person.empty()) {
        seat.former_person = seat.listed ? seat.listed->person : id;
    }
    if (seat.leaver) {
        std::string& address = seat.leaver->member.address;
        address = address.empty() ? name.address.str() : address;
        seat.leaver->keys.push_back(std::move(name));
    }
}

void count_people(const Seats& seats, DomainPlan& plan) {
    struct Person {
        bool was_there = false;
        bool is_listed = false;
        bool keeps_an_address = false;
        bool loses_a_key = false;
    };
    std::unordered_map<std::string_view, Person> people;
    for (const Seat& seat : seats.all) {
        if (seat.listed) {
            people[seat.listed->person].is_listed = true;
            ++plan.addresses;
        }
        if (!seat.former_person.empty()) {
            Person& person = people[seat.former_person];
            person.was_there = true;
            person.keeps_an_address = person.keeps_an_address || !seat.leaver;
            person.loses_a_key = person.loses_a_key || (seat.leaver && !seat.leaver->keys.empty());
        }
    }
    for (const auto& [id, person] : people) {
        plan.people += person.is_listed ? 1 : 0;
        plan.people_before += person.was_there ? 1 : 0;
        plan.people_removed += person.was_there && (person.loses_a_key || !person.keeps_an_address) ? 1 : 0;
    }
}

void sort_out(Seat seat, DomainPlan& plan) {
    if (seat.leaver) {
        plan.leavers.emplace_back(std::move(*seat.leaver)).successor = std::move(seat.listed);
    } else if (seat.row != Seat::Row::current) {
        (seat.row == Seat::Row::missing ? plan.joiners : plan.updates).push_back(std::move(*seat.listed));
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
                const std::string id = members.id_of(name->address);
                Seat& seat = seats.at(name->address.domain())[Members::key_in(id, letter_case)];
                enter_key(seat, std::move(*name), id);
            }
        });
    });
    for (auto& [domain, of_domain] : seats) {
        DomainPlan& changes = plan.domains.at(domain);
        of_domain.by_key.clear();
        count_people(of_domain, changes);
        for (; !of_domain.all.empty(); of_domain.all.pop_front()) {
            sort_out(std::move(of_domain.all.front()), changes);
        }
        std::ranges::sort(changes.joiners, {}, &Member::address);
        std::ranges::sort(changes.leavers, {},
                          [](const Leaver& each) -> const std::string& { return each.member.address; });
    }
    return plan;
}

}  // namespace dka::members

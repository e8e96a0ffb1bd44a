#include "dka/features/members/blocks.hpp"

#include <algorithm>

#include "departure.hpp"

namespace dka::members {
namespace {

using store::Member;
using store::Members;

// The first is for the address itself, whether it is on that list or not.
std::vector<Member> addresses_of_person(const store::Transaction& transaction, Members::List list,
                                        const Address& address, LetterCase letter_case) {
    const Members& members = transaction.members;
    const std::string id = members.id_of(address);
    const std::optional<Member> own = members.find(list, address, letter_case);
    std::vector<Member> all{
        {id, address.str(), address.domain().str(), own ? own->person : id, own ? own->holder : ""}};
    if (own) {
        members.for_each(list, [&](Member other) {
            if (other.person == own->person &&
                Members::key_in(other.id, letter_case) != Members::key_in(id, letter_case)) {
                all.push_back(std::move(other));
            }
        });
    }
    std::ranges::sort(all.begin() + 1, all.end(), {}, &Member::address);
    return all;
}

}  // namespace

std::vector<BlockChange> block(const Context& context, const Address& address) {
    const LetterCase letter_case = context.policy.letter_case;
    std::vector<Member> person;
    std::vector<RecordName> names;
    context.store.read([&](const store::Transaction& transaction) {
        person = addresses_of_person(transaction, Members::List::members, address, letter_case);
        for (const Member& member : person) {
            if (const auto each = Address::parse(member.address)) {
                std::ranges::move(transaction.spellings.keys_of_mailbox(*each, letter_case), std::back_inserter(names));
            }
        }
    });
    const registration::FingerprintsAhead fingerprints(names, context.store, context.reader);
    std::vector<BlockChange> changes;
    context.store.reserve().make_room_to_remove();
    context.write([&](store::Transaction& transaction) {
        for (const Member& member : person) {
            BlockChange& change =
                changes.emplace_back(BlockChange{member.address, !transaction.members.is_blocked(member, letter_case)});
            if (change.is_new) {
                transaction.members.block(member);
            }
            if (const auto each = Address::parse(member.address)) {
                change.keys_removed = take_keys_away(transaction, *each, letter_case, fingerprints);
            }
        }
    });
    return changes;
}

std::vector<BlockChange> unblock(const Context& context, const Address& address) {
    const LetterCase letter_case = context.policy.letter_case;
    std::vector<BlockChange> changes;
    context.write([&](store::Transaction& transaction) {
        for (const Member& member : addresses_of_person(transaction, Members::List::blocks, address, letter_case)) {
            if (changes.emplace_back(BlockChange{member.address, transaction.members.is_blocked(member, letter_case)})
                    .is_new) {
                transaction.members.unblock(member, letter_case);
            }
        }
    });
    return changes;
}

}  // namespace dka::members

#include "dka/store/notes.hpp"
#include "dka/store/tokens.hpp"
#include "member_rows.hpp"
#include "sealed_rows.hpp"

// The part of Members that writes.
namespace dka::store {
namespace {

using Kind = Event::Kind;

// `id` is the row's, or the key of the rows that go.
Event event_about(Kind kind, Member member, std::string id, bool takes_tokens) {
    std::string address = std::exchange(member.address, "");
    return {.kind = kind,
            .address = std::move(address),
            .redo = {.values = {std::move(id), packed_member(member), takes_tokens ? "takes tokens" : ""}}};
}

}  // namespace

void Members::admit(std::span<const Member> members) {
    list(members, true);
}

void Members::update(std::span<const Member> members) {
    list(members, false);
}

void Members::list(std::span<const Member> members, bool takes_tokens) {
    put(List::members, members);
    if (takes_tokens) {
        take_tokens_of(members);
    }
    history_->add_each(members.size(), [&](std::size_t index) {
        return event_about(Kind::listed, members[index], members[index].id, takes_tokens);
    });
}

void Members::remove(const Member& member, LetterCase letter_case) {
    Event event = event_about(Kind::left, member, key_in(member.id, letter_case), true);
    event.details.emplace_back(Event::holder_detail, member.holder);
    change(std::move(event));
}

void Members::block(const Member& member) {
    Event event = event_about(Kind::blocked, member, member.id, true);
    event.details.emplace_back(Event::holder_detail, member.holder);
    change(std::move(event));
}

void Members::unblock(const Member& member, LetterCase letter_case) {
    change(event_about(Kind::unblocked, member, key_in(member.id, letter_case), false));
}

void Members::enforce_list(const Domain& domain, std::vector<std::pair<std::string, std::string>> details) {
    details.emplace(details.begin(), "domain", domain.str());
    change({.kind = Kind::synced, .details = std::move(details)});
}

// A long list would keep other writers waiting, so the caller discards its rows bit by bit.
void Members::open(const Domain& domain) {
    Notes(connection_, sealer_).erase(note_of_list(domain.str()));
    history_->add({.kind = Kind::opened, .details = {{"domain", domain.str()}}});
}

void Members::change(Event event) {
    change_again(event);
    history_->add(std::move(event));
}

void Members::change_again(const Event& event) {
    const std::string_view domain = event.detail("domain");
    if (event.kind == Kind::synced) {
        Notes(connection_, sealer_).put(note_of_list(domain), "");
        return;
    }
    if (event.kind == Kind::opened) {
        Notes(connection_, sealer_).erase(note_of_list(domain));
        discard(ids_in(domain));
        return;
    }
    const Fields& values = event.redo.values;
    Member member = unpacked_member(values.at(0), values.at(1));
    member.address = event.address;
    const List list = event.kind == Kind::listed || event.kind == Kind::left ? List::members : List::blocks;
    if (event.kind == Kind::listed || event.kind == Kind::blocked) {
        put(list, {&member, 1});
    } else {
        const auto [lowest, highest] = Sealer::record_ids_of(member.id);
        connection_.run(fmt::format("DELETE FROM {} WHERE id BETWEEN $1 AND $2", table_of(list)),
                        {Blob{lowest}, Blob{highest}});
    }
    if (!values.at(2).empty()) {
        take_tokens_of({&member, 1});
    }
}

void Members::put(List list, std::span<const Member> members) {
    Fields ids;
    std::ranges::transform(members, std::back_inserter(ids), &Member::id);
    connection_.delete_all(table_of(list), "id", ids);
    connection_.insert_each(table_of(list), {"id", "sealed"}, members.size(), [&](std::size_t index) {
        return Row{{Blob{ids[index]}, sealed(sealer_, packed_member(members[index]), table_of(list), ids[index])}};
    });
}

void Members::take_tokens_of(std::span<const Member> members) {
    Fields mailboxes;
    for (const Member& member : members) {
        if (const auto address = Address::parse(member.address)) {
            mailboxes.push_back(sealer_.mailbox_id(*address));
        }
    }
    Tokens(connection_, sealer_).erase_unspent_of_mailboxes(mailboxes);
}

void Members::discard(const Fields& ids) {
    connection_.delete_all(table_of(List::members), "id", ids);
}

std::size_t Members::erase_addresses(std::string_view history_id, std::string_view domain) {
    std::size_t count = 0;
    for (const List list : {List::members, List::blocks}) {
        std::vector<Member> erased;
        const Visitor take = [&](std::string_view, std::optional<Member> member) {
            if (member && !member->address.empty() && (domain.empty() || member->domain == domain)) {
                erased.emplace_back(std::move(*member)).address.clear();
            }
        };
        domain.empty() ? visit_keys(list, {std::string(history_id)}, take) : visit_all(list, take);
        put(list, erased);
        count += erased.size();
    }
    return count;
}

}  // namespace dka::store

#include "dka/features/members/reinstating.hpp"

#include <map>
#include <set>

#include "dka/base/base/text.hpp"

namespace dka::members {
namespace {

using store::Event;
using Kind = Event::Kind;

constexpr std::string_view stays_removed =
    "a key that was removed by its fingerprint stays removed, unless its owner adds it again";

struct Removal {
    // They are in the reverse of the order in which they were made.
    std::vector<Event> deletions;
    std::string holder;
    // It is the first key that has been published since.
    std::optional<Event> published;
    // These keys have been removed by their fingerprints since.
    std::vector<Fingerprint> removed_for_good;
    bool was_by_fingerprint = false;
};

// It is given the rows of a mailbox, newest first.
class RemovalSearch {
public:
    RemovalSearch(const Address& address, const ReinstatingOptions& options, const store::Cause& own_cause)
        : address_(address), selector_(options.selector), own_command_(own_cause.by) {}

    // It returns whether earlier rows matter.
    bool take(Event event) {
        // A leaver's deletions follow the row of their leaving, with no other between.
        if (!found_.deletions.empty()) {
            const bool is_adjacent = event.number + 1 == found_.deletions.back().number;
            if (is_adjacent && event.kind == Kind::deleted) {
                found_.deletions.push_back(std::move(event));
                return true;
            }
            found_.holder = event.detail(Event::holder_detail);
            return false;
        }
        const std::string_view removed = event.detail(Event::removed_detail);
        if (event.kind == Kind::key_removed) {
            found_.removed_for_good.push_back(value_or_throw(Fingerprint::parse(removed)));
            return true;
        }
        if (!removed.empty() && event.cause.via == "command") {
            // Whoever means to undo this must not get an earlier removal undone in its place.
            found_.was_by_fingerprint = is_wanted(event);
            return !found_.was_by_fingerprint;
        }
        if (event.kind == Kind::stored && event.cause.by != own_command_) {
            found_.published = std::move(event);
            return true;
        }
        if (event.kind == Kind::deleted && event.cause.via == "command") {
            return take_deletion(std::move(event));
        }
        // A leaving that took no key must not bring back one that was removed earlier, perhaps because it was stolen.
        has_passed_leaving_ = has_passed_leaving_ || event.kind == Kind::left || event.kind == Kind::blocked;
        return !has_passed_leaving_ || (event.kind != Kind::listed && event.kind != Kind::unblocked);
    }

    Removal result() && {
        std::erase_if(found_.deletions, [&](const Event& each) { return !is_wanted(each); });
        return std::move(found_);
    }

private:
    bool is_wanted(const Event& deletion) const {
        return !deletion.former_record.empty() && (!selector_ || deletion.selector == selector_->str());
    }

    bool take_deletion(Event event) {
        const bool is_of_leaver = event.cause.by.starts_with("members-");
        if (!is_of_leaver &&
            (has_passed_leaving_ || !is_wanted(event) || !equals_nocase(event.address, address_.str()))) {
            return true;
        }
        found_.deletions.push_back(std::move(event));
        return is_of_leaver;
    }

    const Address& address_;
    const std::optional<Selector>& selector_;
    const std::string& own_command_;
    Removal found_;
    bool has_passed_leaving_ = false;
};

Removal last_removal(const store::History& history, const Address& address, const ReinstatingOptions& options,
                     const Context& context) {
    const LetterCase letter_case = context.policy.letter_case;
    RemovalSearch search(address, options, context.cause);
    const std::vector<std::int64_t> numbers = history.numbers_of(address);
    for (auto number = numbers.rbegin(); number != numbers.rend(); ++number) {
        Event event = std::move(history.after(*number - 1, *number).at(0));
        // It may have been the revocation of what an earlier row would bring back.
        if (event.kind == Kind::forged) {
            throw Failure("row {} of the history fails its seal; run `dkad verify`", *number);
        }
        const auto named = Address::parse(event.address);
        if (named && named->mailbox(letter_case) == address.mailbox(letter_case) && !search.take(std::move(event))) {
            break;
        }
    }
    return std::move(search).result();
}

std::optional<std::string> objection_to(const Removal& removal, const Address& address, const store::Members& members,
                                        const ReinstatingOptions& options, LetterCase letter_case) {
    if (const auto admission = members.admission_of(address, letter_case); admission != store::Admission::admitted) {
        return admission == store::Admission::blocked ? "it is blocked; run `dkad members unblock` first"
                                                      : "it is not a member; sync a list that has it first";
    }
    if (removal.was_by_fingerprint) {
        return std::string(stays_removed);
    }
    if (removal.deletions.empty()) {
        return "the history has no removal of its keys to undo; a key that its owner deleted stays deleted";
    }
    if (const auto& event = removal.published) {
        return fmt::format("{} has published another key since, on {}", event->address, format_iso8601(event->time));
    }
    const auto member = members.find(store::Members::List::members, address, letter_case);
    if (member && store::is_another_holder(member->holder, removal.holder) && !options.may_pass_to_new_holder) {
        return "the list says that someone else has the address now; if it is the same person, give --yes";
    }
    return std::nullopt;
}

// It gives the records as they were, with the newest spelling of each last.
Result<std::vector<Reinstated>> records_to_restore(const store::Transaction& transaction, const Removal& removal,
                                                   const registration::ListEdit& edit, LetterCase letter_case) {
    std::vector<Reinstated> records;
    std::set<std::string> served;
    std::string why_not = "its keys have been reinstated already";
    // Here the newest comes first.
    for (auto deletion = removal.deletions.rbegin(); deletion != removal.deletions.rend(); ++deletion) {
        Record record = value_or_throw(Record::parse_own(deletion->former_record));
        const store::Slot slot = transaction.records.slot(record.name);
        if (slot.record || slot.version != deletion->version) {
            continue;
        }
        const std::string caseless_id = transaction.spellings.id_of(record.name);
        if (letter_case == LetterCase::ignored && !deletion->detail(Event::superseded_detail).empty() &&
            !served.contains(caseless_id)) {
            why_not =
                "another spelling of the address had replaced or deleted that key, so its owner must publish it again";
            continue;
        }
        const requests::EditedList& rest = edit.result_for(record.key)->value();
        if (rest.public_key.empty()) {
            why_not = stays_removed;
            continue;
        }
        served.insert(caseless_id);
        record.key.public_key = rest.public_key;
        records.push_back({record, {record.key, rest.after}});
    }
    std::ranges::reverse(records);
    return records.empty() ? fail("{}", why_not) : Result<std::vector<Reinstated>>(std::move(records));
}

void restore(store::Transaction& transaction, std::vector<Reinstated>& keys, const registration::Notices& notices) {
    std::map<std::string, std::vector<registration::Notices::ServedKey>> by_owner;
    for (auto& [record, key] : keys) {
        record.updated_at = SystemClock().now();
        record = transaction.records.successor(record, transaction.records.slot(record.name));
        transaction.records.put(record, {.after = key.fingerprints()});
        by_owner[record.name.address.str()].push_back({record.name.selector, key});
    }
    for (const auto& [owner, served] : by_owner) {
        notices.reinstated(transaction.queue, value_or_throw(Address::parse(owner)), served);
    }
}

}  // namespace

Result<std::vector<Reinstated>> reinstate(const Context& context, const Address& address,
                                          const ReinstatingOptions& options) {
    const LetterCase letter_case = context.policy.letter_case;
    std::optional<Result<std::vector<Reinstated>>> keys;
    // No transaction may wait for the reader, so this is done again if the address has had news meanwhile.
    while (!keys) {
        std::vector<std::int64_t> rows;
        Removal removal;
        context.store.read([&](const store::Transaction& transaction) {
            rows = transaction.history.numbers_of(address);
            removal = last_removal(transaction.history, address, options, context);
        });
        registration::ListEdit edit(removal.removed_for_good);
        for (const Event& deletion : removal.deletions) {
            edit.prepare(registration::key_in_record(deletion.former_record), context.reader);
        }
        const auto work = [&](store::Transaction& transaction) {
            if (transaction.history.numbers_of(address) != rows) {
                return;
            }
            const auto objection = objection_to(removal, address, transaction.members, options, letter_case);
            keys = objection ? fail("{}", *objection) : records_to_restore(transaction, removal, edit, letter_case);
            if (*keys) {
                restore(transaction, **keys, {context.policy, options.audience});
            }
        };
        context.write(work, store::Store::IfJournalFails::fail);
    }
    return std::move(*keys);
}

}  // namespace dka::members

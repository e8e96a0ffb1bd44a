#include "dka/features/members/report.hpp"

#include <map>
#include <set>
#include <unordered_set>

#include "dka/base/base/text.hpp"
#include "dka/features/members/lists.hpp"

namespace dka::members {
namespace {

using store::Member;
using store::Members;

void add_conditions(Report& report, const std::vector<Record>& records, Time expiring_by, requests::Reader& reader) {
    std::vector<KeyMaterial> keys;
    std::ranges::transform(records, std::back_inserter(keys),
                           [](const Record& each) { return KeyMaterial{each.key.public_key}; });
    auto record = records.begin();
    for (const auto& conditions : reader.assess_key_files(keys)) {
        const RecordName& name = record++->name;
        for (const keyfile::Condition& each :
             conditions.value_or(requests::Conditions{{.weakness = "it cannot be read"}})) {
            if (!each.weakness.empty()) {
                report.weak.push_back({name, each});
            }
            if (each.has_expired_by(expiring_by)) {
                report.expiring.push_back({name, each});
            }
        }
    }
}

// It reads a page at a time, as no transaction may wait for the reader, and gives the keys of the members that it met.
std::unordered_set<std::string> look_at_keys(Report& report, const Context& context, const std::vector<Domain>& domains,
                                             Time expiring_by) {
    constexpr std::size_t page_size = 200;
    std::unordered_set<std::string> with_keys;
    for (std::int64_t position = 0, last = -1; std::exchange(last, position) != position;) {
        std::vector<Record> records;
        context.store.read([&](const store::Transaction& transaction) {
            for (const store::Change& change : transaction.records.changes_after(position, page_size)) {
                position = change.sequence;
                if (const auto name = change.name(); name && is_among(name->address.domain(), context.policy.domains)) {
                    with_keys.insert(
                        Members::key_in(transaction.members.id_of(name->address), context.policy.letter_case));
                    if (is_among(name->address.domain(), domains)) {
                        records.push_back(value_or_throw(Record::parse_own(change.slot.record->json)));
                    }
                }
            }
        });
        for (const Record& record : records) {
            if (!record.is_vouched_for()) {
                report.unsigned_keys.push_back(record.name);
            }
        }
        add_conditions(report, records, expiring_by, context.reader);
    }
    return with_keys;
}

void look_at_members(Report& report, const store::Transaction& transaction, const registration::Policy& policy,
                     const std::vector<Domain>& domains, std::unordered_set<std::string> needing_no_key) {
    const Members& members = transaction.members;
    std::ranges::copy_if(domains, std::back_inserter(report.listed_domains),
                         std::bind_front(&Members::has_list, &members));
    members.for_each(Members::List::blocks, [&](const Member& member) {
        needing_no_key.insert(Members::key_in(member.id, policy.letter_case));
        if (const auto address = Address::parse(member.address); address && is_among(address->domain(), domains)) {
            report.blocked.push_back(member.address);
        }
    });
    std::set<std::string> provided;
    std::map<std::string, std::string> addresses_by_person;
    members.for_each(Members::List::members, [&](const Member& member) {
        const auto address = Address::parse(member.address);
        if (needing_no_key.contains(Members::key_in(member.id, policy.letter_case))) {
            provided.insert(member.person);
        } else if (address && is_among(address->domain(), report.listed_domains) && !policy.roles.denies(*address)) {
            std::string& chosen = addresses_by_person.try_emplace(member.person, member.address).first->second;
            chosen = member.person == person_of(*address, policy.letter_case) ? member.address : chosen;
        }
    });
    for (auto& [person, address] : addresses_by_person) {
        if (!provided.contains(person)) {
            report.without_key.push_back(std::move(address));
        }
    }
}

auto order_of(const RecordName& name) {
    return std::tie(name.address.str(), name.selector.str());
}

}  // namespace

Report make_report(const Context& context, const std::vector<Domain>& domains, Time expiring_by) {
    Report report;
    std::unordered_set<std::string> with_keys = look_at_keys(report, context, domains, expiring_by);
    context.store.read([&](const store::Transaction& transaction) {
        look_at_members(report, transaction, context.policy, domains, std::move(with_keys));
    });
    std::ranges::sort(report.without_key);
    std::ranges::sort(report.blocked);
    std::ranges::sort(report.unsigned_keys, {}, order_of);
    for (std::vector<KeyFinding>* findings : {&report.weak, &report.expiring}) {
        std::ranges::stable_sort(*findings, {}, [](const KeyFinding& each) { return order_of(each.name); });
    }
    return report;
}

}  // namespace dka::members

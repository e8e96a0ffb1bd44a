#include "dka/features/members/sync.hpp"

#include "departure.hpp"
#include "dka/base/terminal/progress.hpp"
#include "lists_version.hpp"

namespace dka::members {
namespace {

using store::Member;

// Each of these is some tens of milliseconds of holding the writers' lock.
constexpr std::size_t leavers_a_batch = 25;
constexpr std::size_t rows_a_batch = 1000;

template <class T>
void for_each_batch(const std::vector<T>& items, std::size_t size, const char* task,
                    const std::function<void(std::span<const T>)>& visit) {
    console::Progress progress;
    const auto show = progress.bar(task);
    for (std::size_t first = 0; first < items.size(); first += size) {
        show(first, items.size());
        visit(std::span(items).subspan(first, std::min(size, items.size() - first)));
    }
}

class Sync {
public:
    Sync(const Context& context, std::string lists_version)
        : context_(context), lists_version_(std::move(lists_version)) {}

    std::size_t keys_removed() const { return keys_removed_; }

    void write(const store::Store::Work& work) {
        context_.write([&](store::Transaction& transaction) {
            if (lists_version(transaction.notes) != lists_version_) {
                throw Failure("another command has changed the members meanwhile");
            }
            lists_version_ = renew_lists_version(transaction.notes);
            work(transaction);
        });
    }

    void discard(const Fields& ids) {
        for_each_batch<std::string>(ids, rows_a_batch, "Tidying", [&](std::span<const std::string> batch) {
            write([&](store::Transaction& transaction) { transaction.members.discard({batch.begin(), batch.end()}); });
        });
    }

    void remove(const std::vector<Leaver>& leavers) {
        for_each_batch<Leaver>(leavers, leavers_a_batch, "Removing leavers",
                               std::bind_front(&Sync::remove_batch, this));
    }

    // In the order of their ids, each transaction touches few pages of the table and of the history's index.
    void list(const std::deque<Member>& members, bool takes_tokens) {
        std::vector<const Member*> by_id;
        std::ranges::transform(members, std::back_inserter(by_id), [](const Member& each) { return &each; });
        std::ranges::sort(by_id, {}, &Member::id);
        for_each_batch<const Member*>(by_id, rows_a_batch, "Listing members", [&](std::span<const Member* const> some) {
            std::vector<Member> batch;
            std::ranges::transform(some, std::back_inserter(batch), [](const Member* each) { return *each; });
            write([&](store::Transaction& transaction) {
                takes_tokens ? transaction.members.admit(batch) : transaction.members.update(batch);
            });
        });
    }

private:
    void remove_batch(std::span<const Leaver> leavers) {
        const LetterCase letter_case = context_.policy.letter_case;
        std::vector<RecordName> names;
        for (const Leaver& leaver : leavers) {
            names.insert(names.end(), leaver.keys.begin(), leaver.keys.end());
        }
        const registration::FingerprintsAhead fingerprints(names, context_.store, context_.reader);
        context_.store.reserve().make_room_to_remove();
        write([&](store::Transaction& transaction) {
            for (const Leaver& leaver : leavers) {
                transaction.members.remove(leaver.member, letter_case);
                if (const auto address = Address::parse(leaver.member.address)) {
                    keys_removed_ += take_keys_away(transaction, *address, letter_case, fingerprints, leaver.keys);
                }
                if (leaver.successor) {
                    transaction.members.admit({&*leaver.successor, 1});
                }
            }
        });
    }

    const Context& context_;
    std::string lists_version_;
    std::size_t keys_removed_ = 0;
};

// Until a domain's first list was in force, anyone could enrol.
std::vector<Leaver> latecomers_in(const Domain& domain, std::int64_t sequence, const Context& context) {
    const LetterCase letter_case = context.policy.letter_case;
    std::map<std::string, Leaver> by_key;
    context.store.read([&](const store::Transaction& transaction) {
        const auto visit = [&](const store::Change& change) {
            auto name = change.name();
            if (name && name->address.domain() == domain &&
                transaction.members.admission_of(name->address, letter_case) != store::Admission::admitted) {
                const std::string id = transaction.members.id_of(name->address);
                const Leaver leaver{{id, name->address.str(), domain.str(), id}};
                by_key.try_emplace(store::Members::key_in(id, letter_case), leaver)
                    .first->second.keys.push_back(std::move(*name));
            }
        };
        transaction.records.for_each(visit, sequence);
    });
    std::vector<Leaver> leavers;
    std::ranges::transform(by_key, std::back_inserter(leavers), [](auto& each) { return std::move(each.second); });
    return leavers;
}

}  // namespace

std::size_t carry_out(const Context& context, Plan& plan) {
    Sync sync(context, plan.lists_version);
    for (const auto& [domain, changes] : plan.domains) {
        sync.remove(changes.leavers);
    }
    sync.discard(plan.forged_rows);
    for (auto& [domain, changes] : plan.domains) {
        // Someone who is enrolling just as the first list comes must not lose their token.
        sync.list(changes.joiners, changes.had_list);
        sync.list(changes.updates, false);
        sync.write([&, &domain = domain, &changes = changes](store::Transaction& transaction) {
            transaction.members.enforce_list(domain, {{"members", std::to_string(changes.addresses)},
                                                      {"joiners", std::to_string(changes.joiners.size())},
                                                      {"leavers", std::to_string(changes.leavers.size())}});
        });
        std::vector<Leaver> latecomers = latecomers_in(domain, plan.sequence, context);
        sync.remove(latecomers);
        std::ranges::move(latecomers, std::back_inserter(changes.leavers));
    }
    return sync.keys_removed();
}

bool open_domain(const Context& context, const Domain& domain) {
    bool had_list = false;
    Fields ids;
    std::string version;
    context.store.read([&](const store::Transaction& transaction) {
        had_list = transaction.members.has_list(domain);
        version = lists_version(transaction.notes);
        ids = transaction.members.ids_in(domain.str());
    });
    // A first sync or this command may have been stopped, and left rows without a list.
    if (had_list || !ids.empty()) {
        Sync sync(context, version);
        sync.write([&](store::Transaction& transaction) { transaction.members.open(domain); });
        sync.discard(ids);
    }
    return had_list;
}

}  // namespace dka::members

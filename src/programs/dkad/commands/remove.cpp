#include "commands.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/core/registration/audit.hpp"
#include "dka/programs/dkad/state/state.hpp"
#include "dka/store/census.hpp"

namespace dka::commands {
namespace {

struct Removal {
    std::vector<std::pair<RecordName, std::int64_t>> keys;
    std::size_t tokens = 0;
    std::size_t mails = 0;
    std::size_t openings = 0;
    std::set<std::string> other_spellings;
    // This run or an earlier one has removed something, of which the database's files may have traces.
    bool is_unfinished = false;

    bool is_empty() const { return keys.empty() && tokens + mails + openings == 0; }
};

std::string unfinished_note(const Scope& scope) {
    return "unfinished erasure of " + (scope.address ? scope.address->str() : scope.domain->str());
}

int report(const Removal& removal, Output output) {
    const std::size_t keys = removal.keys.size();
    if (output == Output::json) {
        JsonObject counts;
        counts.number("keys", keys).number("tokens", removal.tokens).number("mails", removal.mails);
        console::write_json((removal.openings > 0 ? counts.number("openings", removal.openings) : counts).str());
    } else {
        console::say("Removed: keys {}, tokens {}, queued mails {}{}", keys, removal.tokens, removal.mails,
                     removal.openings > 0 ? fmt::format(", openings of log entries {}", removal.openings) : "");
    }
    if (removal.is_empty() && removal.is_unfinished) {
        console::complain("The earlier erasure is now finished.");
    }
    return !removal.is_empty() || removal.is_unfinished ? exit_done : exit_failed;
}

void erase_address(store::Transaction& transaction, const Address& address, Removal& removal) {
    for (const store::Change& change : transaction.records.erase_all_of(address)) {
        const auto claimed = Record::parse(change.slot.record ? change.slot.record->json : change.unverified_json);
        removal.keys.emplace_back(RecordName{address, claimed ? claimed->name.selector : Selector()},
                                  change.slot.version);
    }
    removal.openings += transaction.log_writer.erase_openings_of(address);
}

// The search comes first, as it reads every record and would keep mail waiting.
Removal erase_all_in(store::Store& store, const Scope& scope) {
    Removal removal;
    std::set<std::string> addresses;
    std::int64_t position = 0;
    const auto notice = [&](const store::Change& change) {
        position = change.sequence;
        const auto name = change.name();
        if (name && (scope.holds(name->address) || scope.is_near(name->address))) {
            (scope.holds(name->address) ? addresses : removal.other_spellings).insert(name->address.str());
        }
    };
    store.read([&](const store::Transaction& transaction) { transaction.records.for_each(notice); });
    // The reserve is for keys, and must not be spent on further tries at rewriting the file.
    if (!addresses.empty()) {
        store.reserve().make_room_to_remove();
    }
    store.write_in_bulk([&](store::Transaction& transaction) {
        transaction.records.for_each(notice, position);
        if (scope.address) {
            addresses.insert(scope.address->str());
            removal.tokens += scope.has_variants ? transaction.tokens.erase_all_like(*scope.address) : 0;
            removal.mails += transaction.queue.erase_all_of(*scope.address);
        }
        std::vector<Address> owners;
        for (const std::string& address : addresses) {
            erase_address(transaction, owners.emplace_back(value_or_throw(Address::parse(address))), removal);
        }
        // Addresses whose keys were all deleted earlier are known to the log alone.
        if (scope.domain) {
            removal.openings += transaction.log_writer.erase_openings_in(*scope.domain);
        } else if (scope.has_variants) {
            removal.openings += transaction.log_writer.erase_openings_like(*scope.address);
        }
        removal.tokens += transaction.tokens.erase_all_of(owners);
        removal.mails += transaction.queue.erase_if(std::bind_front(&Scope::holds, scope));
        if (!removal.is_empty()) {
            transaction.notes.put(unfinished_note(scope), "");
        }
        removal.is_unfinished = transaction.notes.find(unfinished_note(scope)).has_value();
    });
    return removal;
}

// It runs even if nothing was found, as keys that were deleted earlier may have left traces.
void finish_erasure(store::Store& store, const Scope& scope) try {
    store.scrub();
    store.write([&](store::Transaction& transaction) { transaction.notes.erase(unfinished_note(scope)); });
} catch (const Failure& failure) {
    throw Failure(
        "the erasure is unfinished: the keys are no longer served, but the database's files may still hold "
        "their addresses. {}. Mend that, and run the same command again",
        failure.what());
}

void ask_first(store::Store& store, const Domain& domain) {
    store::Census::OfDomain counts;
    store.read([&](const auto& transaction) { counts = store::Census::of(transaction.records).domains[domain]; });
    if (counts.keys > 0 && !console::confirm(fmt::format("Remove all of {} for good (addresses: {}, keys: {})?",
                                                         domain.str(), counts.addresses, counts.keys))) {
        throw Failure("nothing was removed; a script can answer with --yes");
    }
}

}  // namespace

int remove_key(const Config& config, const RecordName& name, Output output) {
    const ActingAsOwner acting(config.state_dir);
    std::optional<std::int64_t> version;
    const auto store = State(config).open_store();
    store->reserve().make_room_to_remove();
    store->write([&](store::Transaction& transaction) {
        if (transaction.records.erase(name)) {
            version = transaction.records.slot(name).version;
        }
    });
    if (!version) {
        return not_found(*store, name);
    }
    registration::audit("deleted", name, *version, "keys-remove");
    return report({.keys = {{name, *version}}}, output);
}

int remove_all(const Config& config, const Scope& scope, bool is_confirmed, Output output) {
    const ActingAsOwner acting(config.state_dir);
    const auto store = State(config).open_store();
    if (scope.domain && !is_confirmed) {
        ask_first(*store, *scope.domain);
    }
    const Removal removal = erase_all_in(*store, scope);
    if (scope.domain) {
        log::event(log::Level::info, "audit",
                   {{"action", "deleted"},
                    {"domain", scope.domain->str()},
                    {"records", std::to_string(removal.keys.size())},
                    {"by", "keys-remove"}});
    } else {
        for (const auto& [name, version] : removal.keys) {
            registration::audit("deleted", name, version, "keys-remove");
        }
    }
    finish_erasure(*store, scope);
    warn_of_other_spellings(removal.other_spellings, "removes");
    if (scope.domain && is_among(*scope.domain, config.policy.domains)) {
        console::complain("warning: {} is still among the domains of the config, so its people can enrol again",
                          scope.domain->str());
    }
    return report(removal, output);
}

}  // namespace dka::commands

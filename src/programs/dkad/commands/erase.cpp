#include "cause.hpp"
#include "commands.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/programs/dkad/state/saved_files.hpp"
#include "dka/store/census.hpp"
#include "dka/store/erasure.hpp"
#include "dka/store/journal_status.hpp"

namespace dka::commands {
namespace {

struct Removal {
    std::vector<std::pair<RecordName, std::int64_t>> keys;
    store::Erasure::Traces traces;
    std::set<std::string> other_spellings;
    // An earlier run has removed something, of which the files may have traces.
    bool is_unfinished = false;

    bool is_empty() const {
        return keys.empty() && traces.tokens + traces.mails + traces.openings + traces.changes + traces.members == 0;
    }
};

std::string unfinished_note(const Scope& scope) {
    return "unfinished erasure of " + (scope.address ? scope.address->str() : scope.domain->str());
}

int report_erasure(const Removal& removal, Output output) {
    const std::size_t keys = removal.keys.size();
    const store::Erasure::Traces& traces = removal.traces;
    const auto if_any = [](std::string_view what, std::size_t count) {
        return count > 0 ? fmt::format(", {} {}", what, count) : "";
    };
    if (output == Output::json) {
        JsonObject counts;
        counts.number("keys", keys).number("tokens", traces.tokens).number("mails", traces.mails);
        console::write_json((traces.openings > 0 ? counts.number("openings", traces.openings) : counts).str());
    } else {
        console::say("Removed: keys {}, tokens {}, queued mails {}{}{}", keys, traces.tokens, traces.mails,
                     if_any("openings of log entries", traces.openings),
                     if_any("changes in the history", traces.changes));
    }
    if (removal.is_empty() && removal.is_unfinished) {
        console::complain("The earlier erasure is now finished.");
    }
    return !removal.is_empty() || removal.is_unfinished ? exit_done : exit_failed;
}

void erase_records(store::Transaction& transaction, const Address& address, Removal& removal) {
    for (const store::Change& change : transaction.records.erase_all_of(address)) {
        const auto claimed = Record::parse(change.slot.record ? change.slot.record->json : change.unverified_json);
        removal.keys.emplace_back(RecordName{address, claimed ? claimed->name.selector : Selector()},
                                  change.slot.version);
    }
}

void erase_in(store::Transaction& transaction, const Scope& scope, const std::set<std::string>& addresses,
              Removal& removal) {
    std::vector<Address> owners;
    std::size_t openings = 0;
    for (const std::string& address : addresses) {
        erase_records(transaction, owners.emplace_back(value_or_throw(Address::parse(address))), removal);
        // A forged entry says nothing of its domain or mailbox, and is found only this way.
        openings += transaction.log_writer.erase_openings_of(owners.back());
    }
    store::Erasure erasure = scope.address ? store::Erasure(transaction, *scope.address, scope.has_variants)
                                           : store::Erasure(transaction, *scope.domain);
    removal.traces = erasure.remove_traces();
    removal.traces.openings += openings;
    removal.traces.tokens += transaction.tokens.erase_all_of(owners);
    removal.is_unfinished = transaction.notes.find(unfinished_note(scope)).has_value();
    // It is entered even if nothing was found, since a backup may still have something.
    if (!removal.is_empty() || !removal.is_unfinished) {
        erasure.enter_in_history(removal.keys.size());
    }
    if (!removal.is_empty()) {
        transaction.notes.put(unfinished_note(scope), "");
    }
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
        transaction.history.set_cause(cause_of_command("keys-remove"));
        transaction.records.for_each(notice, position);
        if (scope.address) {
            addresses.insert(scope.address->str());
        }
        erase_in(transaction, scope, addresses, removal);
    });
    return removal;
}

// It runs even if nothing was found, as keys that were deleted earlier may have left traces.
void finish_erasure(store::Store& store, const Scope& scope, const Path& state_dir) try {
    // The journal gets the removal before the long rewriting, which must be done even if the journal fails.
    sync_journal_or_warn(store, "A restore would undo the erasure until that is mended.");
    remove_stray_copies(state_dir);
    store.scrub();
    store::sync_journal(store, std::chrono::minutes(10));
    store.write([&](store::Transaction& transaction) { transaction.notes.erase(unfinished_note(scope)); });
} catch (const Failure& failure) {
    throw Failure(
        "the erasure is unfinished: the keys are no longer served, but the database's files or the journal may still "
        "hold their addresses. {}. Mend that, and run the same command again",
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

int remove_all(const Config& config, const Scope& scope, const RemovalOptions& options, Output output) {
    const ActingAsOwner acting(config.state_dir);
    const auto store = State(config).open_store();
    if (scope.domain && !options.is_confirmed) {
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
            audit_removal(name, version, {});
        }
    }
    finish_erasure(*store, scope, config.state_dir);
    warn_of_other_spellings(removal.other_spellings, "removes");
    if (scope.domain && is_among(*scope.domain, config.policy.domains)) {
        console::complain("warning: {} is still among the domains of the config, so its people can enrol again",
                          scope.domain->str());
    }
    return report_erasure(removal, output);
}

}  // namespace dka::commands

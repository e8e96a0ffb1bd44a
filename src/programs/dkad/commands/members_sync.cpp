#include <set>

#include "dka/base/terminal/console.hpp"
#include "dka/features/members/sync.hpp"
#include "members_command.hpp"

namespace dka::commands {
namespace {

using members::DomainPlan;
using members::Leaver;

struct SyncOutcome {
    members::Plan plan;
    std::vector<std::string> notes;
    std::size_t keys_removed = 0;
    bool is_done = false;
};

std::vector<Domain> domains_in(const members::List& list) {
    std::set<Domain> domains;
    for (const members::Listed& listed : list.addresses) {
        domains.insert(listed.address.domain());
    }
    return {domains.begin(), domains.end()};
}

// Their last member may have left, and the file cannot say so.
void note_absent_domains(const members::Context& context, SyncOutcome& outcome) {
    context.store.read([&](const store::Transaction& transaction) {
        for (const Domain& domain : context.policy.domains) {
            if (!outcome.plan.domains.contains(domain) && transaction.members.has_list(domain)) {
                outcome.notes.push_back(fmt::format(
                    "The list has no address in {}, so its members stay as they are; --domain says what it governs",
                    domain.str()));
            }
        }
    });
}

void print_sync_as_json(const SyncOutcome& outcome) {
    Fields domains;
    Fields joined;
    Fields left;
    for (const auto& [domain, changes] : outcome.plan.domains) {
        domains.push_back(JsonObject()
                              .text("domain", domain.str())
                              .number("people", changes.people)
                              .number("addresses", changes.addresses)
                              .str());
        std::ranges::transform(changes.joiners, std::back_inserter(joined), &store::Member::address);
        for (const Leaver& leaver : changes.leavers) {
            if (!leaver.member.address.empty()) {
                left.push_back(leaver.member.address);
            }
            if (leaver.successor) {
                joined.push_back(leaver.successor->address);
            }
        }
    }
    console::write_json(JsonObject()
                            .boolean("dry_run", !outcome.is_done)
                            .raw("domains", json_array(domains))
                            .texts("joined", joined)
                            .texts("left", left)
                            .number("keys_removed", outcome.keys_removed)
                            .texts("notes", outcome.notes)
                            .str());
}

void print_changes(const Domain& domain, const DomainPlan& changes) {
    std::size_t new_holders = 0;
    for (const store::Member& joiner : changes.joiners) {
        console::say("Joins   {}", joiner.address);
    }
    for (const Leaver& leaver : changes.leavers) {
        console::say("Leaves  {}; keys: {}",
                     leaver.member.address.empty() ? "an address that was erased" : leaver.member.address,
                     leaver.keys.size());
        if (leaver.successor) {
            console::say("Joins   {}, as someone with another id", leaver.successor->address);
            ++new_holders;
        }
    }
    console::say("{}: people {}, addresses {}; joining {}, leaving {}", domain.str(), changes.people, changes.addresses,
                 changes.joiners.size() + new_holders, changes.leavers.size());
}

void print_sync(const SyncOutcome& outcome) {
    for (const std::string& note : outcome.notes) {
        console::say("{}", note);
    }
    for (const auto& [domain, changes] : outcome.plan.domains) {
        print_changes(domain, changes);
    }
    if (!outcome.is_done) {
        console::say("Nothing has changed.");
    }
}

std::string refusal_of(const members::Plan& plan) {
    for (const auto& [domain, changes] : plan.domains) {
        if (changes.removes_many()) {
            return fmt::format(
                "the list would remove {} of the {} people of {}, so the export may be broken; if it is right, give "
                "--yes",
                changes.people_removed, changes.people_before, domain.str());
        }
    }
    return "";
}

}  // namespace

int sync_members(const Config& config, const SyncOptions& options, Output output) {
    std::ranges::for_each(options.domains, std::bind_front(require_served, std::cref(config)));
    const bool has_domains = !options.domains.empty();
    // The files are the caller's own, so they are not opened as the store's owner.
    members::List list =
        members::read_lists(options.files, {has_domains ? options.domains : config.policy.domains, options.columns,
                                            config.policy.letter_case, SystemClock().now()});
    MembersCommand command(config, "members-sync");
    SyncOutcome outcome{.notes = std::move(list.notes)};
    const std::vector<Domain> domains = has_domains ? options.domains : domains_in(list);
    outcome.plan = members::plan_sync(command.context(), std::move(list), domains);
    if (!has_domains) {
        note_absent_domains(command.context(), outcome);
    }
    const std::string refusal = options.is_confirmed ? "" : refusal_of(outcome.plan);
    outcome.is_done = refusal.empty() && !options.is_dry_run;
    if (outcome.is_done) {
        try {
            outcome.keys_removed = members::carry_out(command.context(), outcome.plan);
        } catch (const Failure& failure) {
            throw Failure("{}; the sync is not complete, and the same command finishes it", failure.what());
        }
        command.sync_journal();
    }
    (output == Output::json ? print_sync_as_json : print_sync)(outcome);
    if (!refusal.empty()) {
        console::flush();
        throw Failure("{}", refusal);
    }
    return exit_done;
}

int open_domains(const Config& config, const std::vector<Domain>& domains, Output output) {
    MembersCommand command(config, "members-off");
    Fields opened;
    for (const Domain& domain : domains) {
        if (members::open_domain(command.context(), domain)) {
            opened.push_back(domain.str());
        } else {
            console::complain("{} has no list of members.", domain.str());
        }
    }
    command.sync_journal();
    if (output == Output::json) {
        console::write_json(JsonObject().texts("opened", opened).str());
    } else if (!opened.empty()) {
        console::say("Open to any address that is not blocked: {}", join(opened, ", "));
    }
    return opened.size() == domains.size() ? exit_done : exit_failed;
}

}  // namespace dka::commands

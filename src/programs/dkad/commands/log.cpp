#include <algorithm>

#include "cause.hpp"
#include "commands.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/base/terminal/progress.hpp"
#include "dka/programs/dkad/doctor/dns_records.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::commands {
namespace {

// Returns whether it did.
bool begin(store::Store& store, const Config& config, bool may_replace) {
    bool has_begun = false;
    console::Progress progress;
    store.write_in_bulk([&](store::Transaction& transaction) {
        const auto old = transaction.log.head();
        has_begun = may_replace || (old && !*old);
        if (has_begun) {
            transaction.history.set_cause(cause_of_command(may_replace ? "log-new" : "init"));
            store::begin_log(transaction, config.hostname(), old.value_or(std::nullopt),
                             progress.bar("Logging the keys"));
        }
    });
    if (has_begun) {
        sync_journal_or_warn(store, "A restore would not know of the new log until that is mended.");
    }
    return has_begun;
}

}  // namespace

void create_log(const Config& config) {
    const State state(config);
    const auto store = state.open_store();
    const bool is_new = store::inspect_log(*store).is_absent() && begin(*store, config, false);
    const store::LogStatus log = store::advance_log(*store);
    if (log.halt) {
        console::complain("warning: {}", *log.halt);
    } else if (is_new) {
        log::event(log::Level::info, "audit", {{"action", "began-log"}, {"origin", log.head->origin()}});
        console::say("Created {}, and the key log with {} entries", state.checkpoint_file().string(),
                     log.head->tree.size());
        if (config.store_url) {
            console::say("Copy that file to every other node: each refuses changes until it has it.");
        }
    }
}

void ask_to_end_log(std::string_view cause) {
    console::complain("{}", cause);
    console::complain(
        "Its history is dropped, and another log begins with the keys as they are now. Every client that has "
        "met the old one will refuse the new one, until its user passes the new key to --log-key.");
    if (!console::confirm("End the key log?")) {
        throw Failure("nothing was changed; a script can answer with --yes");
    }
}

NewLog take_up_new_log(store::Store& store, const Config& config) {
    const store::LogStatus log = store::advance_log(store);
    if (log.halt) {
        throw Failure("{}", *log.halt);
    }
    log::event(log::Level::info, "audit", {{"action", "began-log"}, {"origin", log.head->origin()}});
    NewLog made{log.head->keys->published.str(), log.head->tree.size()};
    for (const Domain& domain : config.policy.domains) {
        made.locators.push_back(doctor::locator_record(config, domain, config.transparency.enabled ? made.key : ""));
    }
    return made;
}

std::string NewLog::to_json() const {
    std::vector<std::string> records;
    std::ranges::transform(locators, std::back_inserter(records), &doctor::DnsRecord::to_json);
    return JsonObject()
        .text("log_key", key)
        .number("entries", static_cast<std::int64_t>(entries))
        .raw("records", json_array(records))
        .str();
}

void NewLog::print(const Config& config) const {
    console::say("; A new key log has begun, with {} entries.", entries);
    if (config.store_url) {
        console::say("; If another node is halted, copy {} to it.", State(config).checkpoint_file().string());
    }
    if (!config.transparency.enabled) {
        console::say("; Nobody sees it until you set enabled = true under [transparency].");
        return;
    }
    console::say("; Give its key, which follows log=, to your users and witnesses. {}",
                 config.zone.server && config.zone.content.has_locators ? "dkad publishes these itself:" : "Publish:");
    for (const doctor::DnsRecord& record : locators) {
        console::say("{}", record.zone_line());
    }
}

int replace_log(const Config& config, bool is_confirmed, Output output) {
    const ActingAsOwner acting(config.state_dir);
    const auto store = State(config).open_store();
    if (store::inspect_log(*store).is_absent()) {
        throw Failure("there is no key log to replace; set enabled = true under [transparency], and run `dkad init`");
    }
    if (!is_confirmed) {
        ask_to_end_log("This ends the key log.");
    }
    begin(*store, config, true);
    const NewLog made = take_up_new_log(*store, config);
    output == Output::json ? console::write_json(made.to_json()) : made.print(config);
    return exit_done;
}

}  // namespace dka::commands

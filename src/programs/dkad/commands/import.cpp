#include "cause.hpp"
#include "commands.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/features/importing/entering.hpp"
#include "dka/features/importing/json_records.hpp"
#include "dka/features/importing/key_files.hpp"
#include "dka/features/importing/replacements.hpp"
#include "dka/programs/dkad/state/state.hpp"

namespace dka::commands {
namespace {

using namespace importing;

// Where the programs that read each kind will look.
Selector usual_selector(const Config& config, Format format) {
    if (format == Format::openpgp || format == Format::wkd) {
        return config.policy.openpgp_selector;
    }
    return format == Format::ssh ? Selector::parse("ssh").value() : Selector();
}

JsonObject json_of(const RecordName& name) {
    return JsonObject().text("email_address", name.address.str()).text("selector", name.selector.str());
}

template <class Item, class Describe>
void print_as_json_member(std::string_view name, const Listing<Item>& listing, Describe describe) {
    console::write_json_part(fmt::format(R"("{}":[)", name));
    const char* separator = "";
    listing.for_each(
        [&](const Item& item) { console::write_json_part(std::exchange(separator, ",") + describe(item).str()); });
    console::write_json_part("],");
}

void print_report_as_json(const Report& report, bool is_dry_run) {
    const auto key = [](const Imported& each) {
        return json_of(each.name).texts("fingerprints", each.fingerprints).texts("revoked", each.revoked);
    };
    const auto replaced = [](const Replaced& each) {
        return json_of(each.name).number("version", each.version).boolean("was_enrolled", each.was_enrolled);
    };
    const auto skipped = [](const Skipped& each) {
        return JsonObject().text("place", each.place).text("reason", each.reason);
    };
    // The lists may be too long to hold, so the object is written in parts.
    console::write_json_part(
        fmt::format(R"({{"imported":{},"unchanged":{},"dry_run":{},)", report.imported, report.unchanged, is_dry_run));
    print_as_json_member("keys", report.keys, key);
    print_as_json_member("replaced", report.replaced, replaced);
    print_as_json_member("skipped", report.skipped, skipped);
    console::write_json(JsonObject().texts("notes", report.notes).str().substr(1));
}

void print_report(const Report& report, bool is_dry_run) {
    report.keys.for_each([&](const Imported& key) {
        std::vector<std::string> labels = key.fingerprints;
        for (std::string& label : labels) {
            label += is_among(label, key.revoked) ? " (revoked)" : "";
        }
        console::say("{} {}, selector {}: {}", is_dry_run ? "Would import" : "Imported", key.name.address.str(),
                     key.name.selector.str(), labels.empty() ? "bytes of no known kind" : join(labels, ", "));
    });
    report.replaced.for_each([&](const Replaced& old) {
        console::say("{} version {} of {}, selector {}{}", is_dry_run ? "Would replace" : "Replaced", old.version,
                     old.name.address.str(), old.name.selector.str(),
                     old.was_enrolled ? ", which its owner enrolled" : "");
    });
    report.skipped.for_each(
        [](const Skipped& skipped) { console::say("Skipped {}: {}", skipped.place, skipped.reason); });
    for (const std::string& note : report.notes) {
        console::say("{}", note);
    }
    const auto if_any = [](std::string_view what, std::size_t count) {
        return count > 0 ? fmt::format("; {}: {}", what, count) : "";
    };
    console::say("Records {}: {}; already there: {}{}{}", is_dry_run ? "to import" : "imported", report.imported,
                 report.unchanged, if_any("replaced", report.replaced.size()),
                 if_any("skipped", report.skipped.size()));
    if (is_dry_run) {
        console::say("This was a dry run: nothing has changed.");
    }
}

}  // namespace

int import_keys(const Config& config, const ImportOptions& options, Output output) {
    const auto format = static_cast<Format>(std::ranges::find(format_names, options.format) - format_names.begin());
    if (options.keeps_verification && format != Format::jsonl) {
        throw BadUsage{{"--keep-verification is for JSON, which alone says how a key was verified"}};
    }
    const Selector selector = options.selector ? value_or_bad_usage(Selector::parse(*options.selector), "the selector")
                                               : usual_selector(config, format);
    Report report(config.state_dir);
    // The files are the caller's own, so they are not opened as the store's owner.
    std::optional<InputFile> records;
    if (format == Format::jsonl) {
        records = open_records(options.file);
    }
    requests::Reader reader(config.if_unconfined);
    std::optional<ActingAsOwner> acting(config.state_dir);
    const auto store = State(config).open_store();
    const std::string file = options.file == "-" ? "standard input" : options.file;
    // So that an import which is killed leaves a line too.
    const auto announce = [&](std::int64_t count) {
        log::event(log::Level::info, "audit",
                   {{"action", "importing"}, {"records", std::to_string(count)}, {"file", file}});
    };
    using Audience = registration::Notices::Audience;
    Replacements replacements(reader, {config.policy, options.sends_mail ? Audience::many : Audience::nobody});
    store::Cause cause = cause_of_command("keys-import");
    cause.via = "import";
    Import import(*store, Beginning::now(*store),
                  {.folder = config.state_dir,
                   .is_dry_run = options.is_dry_run,
                   .on_writing = announce,
                   .cause = cause,
                   .replacements = &replacements});
    if (records) {
        stage_records(std::move(*records), {config.policy, selector, options.keeps_verification}, import, report);
    } else {
        acting.reset();
        stage_keys({format, options.file, selector}, config.policy, reader, import, report);
        acting.emplace(config.state_dir);
    }
    enter_keys({.reader = reader,
                .selectors_per_address = config.policy.selectors_per_address,
                .may_overrule = options.may_replace,
                .lists_keys = !records,
                .keeps_verification = options.keeps_verification,
                .letter_case = config.policy.letter_case},
               import, report);
    if (replacements.letters() > 0) {
        report.notes.push_back(fmt::format("Letters to the owners of replaced keys: {}", replacements.letters()));
    }
    if (!options.is_dry_run) {
        log::event(log::Level::info, "audit",
                   {{"action", "imported"},
                    {"records", std::to_string(report.imported)},
                    {"file", file},
                    {"replaced", report.replaced.size() == 0 ? "" : std::to_string(report.replaced.size())}});
    }
    (output == Output::json ? print_report_as_json : print_report)(report, options.is_dry_run);
    std::fflush(stdout);
    import.finish();
    if (const auto& fault = report.first_fault) {
        throw Failure("keys that are damaged or private, and were skipped: {}; one is {}: {}", report.faults,
                      fault->place, fault->reason);
    }
    return exit_done;
}

}  // namespace dka::commands

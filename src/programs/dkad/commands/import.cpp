#include "commands.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/features/importing/json_records.hpp"
#include "dka/features/importing/key_files.hpp"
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

Beginning begin_now(const Config& config) {
    const ActingAsOwner acting(config.state_dir);
    return Beginning::now(*State(config).open_store());
}

JsonObject json_of(const RecordName& name) {
    return JsonObject().text("email_address", name.address.str()).text("selector", name.selector.str());
}

std::vector<std::string> fingerprints_of(const Imported& key) {
    std::vector<std::string> fingerprints;
    std::ranges::transform(key.identity.keys, std::back_inserter(fingerprints), &keyfile::KnownKey::fingerprint);
    return fingerprints;
}

void print_report_as_json(const Report& report, bool is_dry_run) {
    const auto array_of = [](const auto& list, auto describe) {
        std::vector<std::string> items;
        std::ranges::transform(list, std::back_inserter(items), [&](const auto& each) { return describe(each).str(); });
        return json_array(items);
    };
    const auto key = [](const Imported& each) {
        return json_of(each.name).texts("fingerprints", fingerprints_of(each)).texts("revoked", each.revoked);
    };
    const auto replaced = [](const Replaced& each) {
        return json_of(each.name).number("version", each.version).boolean("was_enrolled", each.was_enrolled);
    };
    const auto skipped = [](const Skipped& each) {
        return JsonObject().text("place", each.place).text("reason", each.reason);
    };
    console::write_json(JsonObject()
                            .number("imported", report.imported)
                            .number("unchanged", report.unchanged)
                            .boolean("dry_run", is_dry_run)
                            .raw("keys", array_of(report.keys, key))
                            .raw("replaced", array_of(report.replaced, replaced))
                            .raw("skipped", array_of(report.skipped, skipped))
                            .texts("notes", report.notes)
                            .str());
}

void print_report(const Report& report, bool is_dry_run) {
    for (const Imported& key : report.keys) {
        std::vector<std::string> labels = fingerprints_of(key);
        for (std::string& label : labels) {
            label += is_among(label, key.revoked) ? " (revoked)" : "";
        }
        console::say("{} {}, selector {}: {}", is_dry_run ? "Would import" : "Imported", key.name.address.str(),
                     key.name.selector.str(), labels.empty() ? "bytes of no known kind" : join(labels, ", "));
    }
    for (const Replaced& old : report.replaced) {
        console::say("{} version {} of {}, selector {}{}", is_dry_run ? "Would replace" : "Replaced", old.version,
                     old.name.address.str(), old.name.selector.str(),
                     old.was_enrolled ? ", which its owner enrolled" : "");
    }
    for (const Skipped& skipped : report.skipped) {
        console::say("Skipped {}: {}", skipped.place, skipped.reason);
    }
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
    Report report;
    // The files are the caller's own, so they are not opened as the store's owner.
    std::optional<InputFile> records;
    if (format == Format::jsonl) {
        records = open_records(options.file);
    }
    const Beginning beginning = begin_now(config);
    std::optional<requests::Reader> reader;
    std::vector<FoundKey> keys;
    if (!records) {
        keys = find_keys({format, options.file, selector}, config.policy, reader.emplace(config.if_unconfined), report);
    }
    const ActingAsOwner acting(config.state_dir);
    const auto store = State(config).open_store();
    const std::string file = options.file == "-" ? "standard input" : options.file;
    // So that an import which is killed leaves a line too.
    const auto announce = [&](std::int64_t count) {
        log::event(log::Level::info, "audit",
                   {{"action", "importing"}, {"records", std::to_string(count)}, {"file", file}});
    };
    Import import(*store, beginning, {config.state_dir, options.is_dry_run, announce});
    if (records) {
        import_records(std::move(*records), {config.policy, selector, options.keeps_verification}, import, report);
    } else {
        enter_keys(keys, {*reader, config.policy.selectors_per_address, options.may_replace}, import, report);
    }
    if (!options.is_dry_run) {
        log::event(log::Level::info, "audit",
                   {{"action", "imported"},
                    {"records", std::to_string(report.imported)},
                    {"file", file},
                    {"replaced", report.replaced.empty() ? "" : std::to_string(report.replaced.size())}});
    }
    (output == Output::json ? print_report_as_json : print_report)(report, options.is_dry_run);
    std::fflush(stdout);
    import.finish();
    return exit_done;
}

}  // namespace dka::commands

#include "commands.hpp"
#include "dka/base/base/json.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/base/terminal/progress.hpp"
#include "dka/programs/dkad/state/state.hpp"
#include "dka/reader/requests/reader.hpp"
#include "dka/store/journal_status.hpp"

namespace dka::commands {
namespace {

// Earlier releases took archives, and knew fewer forms of private keys. Such a record is whole, so it is no fault of
// the store.
void warn_of_hazards(store::Store& store, requests::Reader& reader) {
    constexpr std::size_t page_size = 200;
    std::vector<store::Change> page;
    for (std::int64_t position = 0;;) {
        store.read([&](const auto& transaction) { page = transaction.records.changes_after(position, page_size); });
        if (page.empty()) {
            return;
        }
        std::vector<RecordName> names;
        std::vector<KeyMaterial> keys;
        for (const store::Change& change : page) {
            position = change.sequence;
            if (const auto& stored = change.slot.record) {
                Record record = value_or_throw(Record::parse_own(stored->json));
                names.push_back(std::move(record.name));
                keys.push_back(std::move(record.key));
            }
        }
        const std::vector<requests::KeyFile> files = reader.read_key_files(keys);
        for (std::size_t index = 0; index < files.size(); ++index) {
            warn_of_hazard(names[index], files[index].hazard);
        }
    }
}

}  // namespace

int report_records(std::string_view done, const store::Verification& found, Output output, JsonObject more) {
    if (output == Output::json) {
        console::write_json(more.boolean("ok", found.faults.empty())
                                .number("records", found.records)
                                .texts("faults", found.faults)
                                .str());
    } else {
        for (const std::string& fault : found.faults) {
            console::say("{}", fault);
        }
        console::say("Records {}: {}{}", done, found.records,
                     found.faults.empty() ? "" : fmt::format("; faults: {}", found.faults.size()));
    }
    return found.faults.empty() ? exit_done : exit_failed;
}

int verify(const Config& config, Output output) {
    requests::Reader reader(config.if_unconfined);
    const ActingAsOwner acting(config.state_dir);
    const auto store = State(config).open_store();
    store::Verification found = store::verify(*store);
    try {
        std::vector<std::string> faults = store::verify_log(*store, console::Progress().bar("Checking the key log"));
        std::ranges::move(faults, std::back_inserter(found.faults));
    } catch (const Failure& failure) {
        found.faults.push_back(fmt::format("the key log cannot be read: {}", failure.what()));
    }
    try {
        std::ranges::move(store::verify_history(*store), std::back_inserter(found.faults));
    } catch (const Failure& failure) {
        found.faults.push_back(fmt::format("the history or the journal cannot be read: {}", failure.what()));
    }
    // Faults come first: a damaged store may not be readable to its end.
    if (found.faults.empty()) {
        warn_of_hazards(*store, reader);
    }
    return report_records("verified", found, output);
}

}  // namespace dka::commands

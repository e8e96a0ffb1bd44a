#include "commands.hpp"
#include "dka/base/base/text.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/net/client/describe.hpp"
#include "dka/programs/dkad/state/state.hpp"
#include "dka/reader/requests/reader.hpp"

namespace dka::commands {

void point_to_other_spellings(store::Store& store, const RecordName& name, LetterCase letter_case) {
    std::vector<Address> others;
    if (letter_case == LetterCase::ignored) {
        store.read(
            [&](const store::Transaction& transaction) { others = transaction.spellings.others_with_a_key(name); });
    }
    for (const Address& other : others) {
        console::complain("warning: the spelling {} has a key under this selector", other.str());
    }
}

int not_found(store::Store& store, const RecordName& name, LetterCase letter_case) {
    std::vector<std::string> others;
    store.read([&](const store::Transaction& transaction) {
        for (const store::Change& change : transaction.records.all_of(name.address)) {
            if (const auto other = change.name()) {
                others.push_back(other->selector.str());
            }
        }
    });
    std::ranges::sort(others);
    console::complain("{} has no key under the selector {}{}", name.address.str(), name.selector.str(),
                      others.empty() ? "" : "; --selector can name " + join(others, ", "));
    point_to_other_spellings(store, name, letter_case);
    return exit_failed;
}

void warn_of_hazard(const RecordName& name, Hazard hazard) {
    if (hazard != Hazard::none) {
        console::complain(
            "warning: {} has published {} under the selector {}; remove it, and tell its owner", name.address.str(),
            hazard == Hazard::archive ? "an archive, which may hold anything," : "a private key", name.selector.str());
    }
}

int show_key(const Config& config, const RecordName& name, Output output) {
    requests::Reader reader(config.if_unconfined);
    const ActingAsOwner acting(config.state_dir);
    const auto store = State(config).open_store();
    const auto stored = store->find(name);
    if (!stored) {
        return not_found(*store, name, config.policy.letter_case);
    }
    if (output == Output::json) {
        console::write_json(stored->json);
        return exit_done;
    }
    const Record record = value_or_throw(Record::parse_own(stored->json));
    const requests::KeyFile file = reader.ask(requests::ReadKeyFiles{{record.key}}).front();
    client::print_record(record, file.identity, SystemClock().now());
    warn_of_hazard(name, file.hazard);
    return exit_done;
}

}  // namespace dka::commands

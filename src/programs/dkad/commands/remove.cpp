#include <thread>

#include "cause.hpp"
#include "commands.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/core/registration/audit.hpp"
#include "dka/core/registration/fingerprints.hpp"
#include "dka/core/registration/notices.hpp"

namespace dka::commands {
namespace {

using registration::Notices;

// Removes keys one by one, so that each stays in the history and its owner is told.
class Remover {
public:
    Remover(const Config& config, Notices::Audience audience)
        : reader_(config.if_unconfined),
          acting_(config.state_dir),
          store_(State(config).open_store()),
          notices_(config.policy, audience) {}

    store::Store& store() { return *store_; }
    std::size_t keys() const { return keys_; }

    void remove(std::span<const RecordName> names) {
        const std::map<std::string, Fields> known = look_ahead(names);
        std::vector<std::tuple<const RecordName*, std::int64_t, Fields>> removed;
        store_->reserve().make_room_to_remove();
        store_->write([&](store::Transaction& transaction) {
            transaction.history.set_cause(cause_of_command("keys-remove"));
            for (const RecordName& name : names) {
                const store::Slot slot = transaction.records.slot(name);
                Fields fingerprints = slot.record ? fingerprints_of(*slot.record, known) : Fields();
                if (transaction.records.erase(name, fingerprints)) {
                    letters_ += notices_.removed(transaction.queue, name, fingerprints);
                    removed.emplace_back(&name, slot.version, std::move(fingerprints));
                }
            }
        });
        for (auto& [name, version, fingerprints] : removed) {
            audit_removal(*name, version, std::move(fingerprints));
        }
        keys_ += removed.size();
    }

    int report(Output output) {
        sync_journal_or_warn(*store_, "The removal is in force, but a restore would undo it until that is mended.");
        if (output == Output::json) {
            console::write_json(JsonObject()
                                    .number("keys", static_cast<std::int64_t>(keys_))
                                    .number("tokens", 0)
                                    .number("mails", 0)
                                    .number("letters", static_cast<std::int64_t>(letters_))
                                    .str());
        } else {
            console::say("Removed: keys {}; letters to owners: {}", keys_, letters_);
        }
        return keys_ > 0 ? exit_done : exit_failed;
    }

private:
    // A transaction must not wait for the reader. It gives the fingerprints by the seal of each record.
    std::map<std::string, Fields> look_ahead(std::span<const RecordName> names) {
        Fields ids;
        std::ranges::transform(names, std::back_inserter(ids), std::bind_front(&store::Store::id_of, store_.get()));
        Fields seals;
        std::vector<KeyMaterial> keys;
        for (const store::Slot& slot : store_->slots(ids)) {
            if (slot.record) {
                seals.push_back(slot.record->seal);
                keys.push_back(registration::key_in_record(slot.record->json));
            }
        }
        std::map<std::string, Fields> known;
        auto seal = seals.begin();
        for (Fields& fingerprints : registration::read_fingerprints(keys, reader_)) {
            known.emplace(*seal++, std::move(fingerprints));
        }
        return known;
    }

    // Another change may have come between the look ahead and now.
    static Fields fingerprints_of(const store::StoredRecord& record, const std::map<std::string, Fields>& known) {
        const auto found = known.find(record.seal);
        return found != known.end() ? found->second
                                    : registration::fingerprints_of(registration::key_in_record(record.json), {});
    }

    requests::Reader reader_;
    ActingAsOwner acting_;
    std::unique_ptr<store::Store> store_;
    Notices notices_;
    std::size_t keys_ = 0;
    std::size_t letters_ = 0;
};

}  // namespace

void audit_removal(const RecordName& name, std::int64_t version, Fields fingerprints) {
    registration::audit({.kind = store::Event::Kind::deleted,
                         .address = name.address.str(),
                         .selector = name.selector.str(),
                         .version = version,
                         .fingerprints = {.before = std::move(fingerprints)},
                         .cause = cause_of_command("keys-remove"),
                         .time = SystemClock().now()});
}

int remove_key(const Config& config, const RecordName& name, const RemovalOptions& options, Output output) {
    Remover remover(config, options.sends_mail ? Notices::Audience::one : Notices::Audience::nobody);
    remover.remove({&name, 1});
    return remover.keys() > 0 ? remover.report(output) : not_found(remover.store(), name);
}

int remove_selector(const Config& config, const Domain& domain, const Selector& selector, const RemovalOptions& options,
                    Output output) {
    constexpr std::size_t batch_size = 100;
    Remover remover(config, options.sends_mail ? Notices::Audience::many : Notices::Audience::nobody);
    std::vector<RecordName> names;
    remover.store().read([&](const store::Transaction& transaction) {
        transaction.records.for_each([&](const store::Change& change) {
            if (auto name = change.name(); name && name->address.domain() == domain && name->selector == selector) {
                names.push_back(std::move(*name));
            }
        });
    });
    if (!names.empty() && !options.is_confirmed &&
        !console::confirm(fmt::format("Remove every key of {} under the selector {} (keys: {})?", domain.str(),
                                      selector.str(), names.size()))) {
        throw Failure("nothing was removed; a script can answer with --yes");
    }
    for (std::size_t first = 0; first < names.size(); first += batch_size) {
        remover.remove(std::span(names).subspan(first, std::min(batch_size, names.size() - first)));
        std::this_thread::sleep_for(remover.store().pause_for_other_writers());
    }
    return remover.report(output);
}

}  // namespace dka::commands

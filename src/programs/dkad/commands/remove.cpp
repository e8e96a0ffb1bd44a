#include <thread>

#include "cause.hpp"
#include "commands.hpp"
#include "dka/base/terminal/console.hpp"
#include "dka/core/registration/audit.hpp"
#include "dka/core/registration/fingerprints.hpp"
#include "dka/core/registration/notices.hpp"
#include "dka/net/client/describe.hpp"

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
        const registration::FingerprintsAhead known(names, *store_, reader_);
        std::vector<std::tuple<const RecordName*, std::int64_t, Fields>> removed;
        store_->reserve().make_room_to_remove();
        store_->write([&](store::Transaction& transaction) {
            transaction.history.set_cause(cause_of_command("keys-remove"));
            for (const RecordName& name : names) {
                const store::Slot slot = transaction.records.slot(name);
                const auto key = slot.record ? std::optional(known.of(*slot.record)) : std::nullopt;
                Fields fingerprints = key ? key->fingerprints() : Fields();
                if (transaction.records.erase(name, fingerprints)) {
                    letters_ += notices_.removed(transaction.queue, name, key);
                    removed.emplace_back(&name, slot.version, std::move(fingerprints));
                }
            }
        });
        for (auto& [name, version, fingerprints] : removed) {
            audit_removal(*name, version, {std::move(fingerprints)});
        }
        keys_ += removed.size();
    }

    // It returns whether every record could be looked into.
    bool remove(registration::KeyRemoval removal, Output output) {
        bool has_seen_all = true;
        const auto pass_over = [&](const RecordName& name, const sandbox::JobFailure& failure) {
            console::complain(
                "dkad: the key of {}, selector {}, may be that one, but {}; remove it whole with --selector and no "
                "fingerprint",
                name.address.str(), name.selector.str(), failure.what());
            has_seen_all = false;
        };
        std::optional<std::vector<registration::KeyRemoval::Step>> steps;
        while (!steps) {
            removal.look_ahead(*store_, reader_, pass_over);
            store_->reserve().make_room_to_remove();
            store_->write([&](store::Transaction& transaction) {
                transaction.history.set_cause(cause_of_command("keys-remove"));
                if (steps = removal.plan(transaction); steps) {
                    removal.carry_out(*steps, transaction, SystemClock().now());
                    std::erase_if(*steps, std::not_fn(&registration::KeyRemoval::Step::removes_a_key));
                    std::ranges::for_each(
                        *steps, [&](const auto& step) { letters_ += notices_.removed_one(transaction.queue, step); });
                }
            });
        }
        for (const auto& [record, before, after] : *steps) {
            const auto comparison = keyfile::Comparison::of(before.identity, after.identity);
            audit_removal(record.name, record.version,
                          {before.fingerprints(), after.key.public_key.empty() ? Fields() : after.fingerprints()},
                          {{std::string(store::Event::removed_detail), removal.fingerprint().str()}});
            if (output == Output::for_people) {
                console::say("{}, selector {}:", record.name.address.str(), record.name.selector.str());
                std::ranges::for_each(client::lines_about(comparison),
                                      [](const std::string& line) { console::say("{}", line); });
            }
        }
        keys_ += steps->size();
        return has_seen_all;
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
    requests::Reader reader_;
    ActingAsOwner acting_;
    std::unique_ptr<store::Store> store_;
    Notices notices_;
    std::size_t keys_ = 0;
    std::size_t letters_ = 0;
};

}  // namespace

void audit_removal(const RecordName& name, std::int64_t version, store::Fingerprints fingerprints,
                   store::Details details) {
    registration::audit({.kind = fingerprints.after.empty() ? store::Event::Kind::deleted : store::Event::Kind::stored,
                         .address = name.address.str(),
                         .selector = name.selector.str(),
                         .version = version,
                         .fingerprints = std::move(fingerprints),
                         .details = std::move(details),
                         .cause = cause_of_command("keys-remove"),
                         .time = SystemClock().now()});
}

int remove_key(const Config& config, const RecordName& name, const RemovalOptions& options, Output output) {
    Remover remover(config, options.sends_mail ? Notices::Audience::one : Notices::Audience::nobody);
    remover.remove({&name, 1});
    if (remover.keys() == 0) {
        return not_found(remover.store(), name, config.policy.letter_case);
    }
    point_to_other_spellings(remover.store(), name, config.policy.letter_case);
    return remover.report(output);
}

int remove_by_fingerprint(const Config& config, const Address& address, const std::optional<Selector>& selector,
                          const Fingerprint& fingerprint, const RemovalOptions& options, Output output) {
    Remover remover(config, options.sends_mail ? Notices::Audience::one : Notices::Audience::nobody);
    const bool has_seen_all =
        remover.remove({{address, selector, config.policy.letter_case, true}, fingerprint}, output);
    if (remover.keys() == 0 && has_seen_all) {
        console::complain(
            "{} has no key with that fingerprint{}. It is noted all the same, so that no import or reinstating brings "
            "it.",
            address.str(), selector ? " under the selector " + selector->str() : "");
    }
    return std::max(remover.report(output), has_seen_all ? exit_done : exit_failed);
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

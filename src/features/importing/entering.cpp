#include "dka/features/importing/entering.hpp"

#include <map>
#include <unordered_map>

#include "dka/base/base/text.hpp"
#include "key_note.hpp"
#include "removed_keys.hpp"

namespace dka::importing {
namespace {

// Whether each key, user ID and subkey of an OpenPGP certificate is revoked.
using Parts = std::map<std::string, bool>;

Parts parts_of(const RecordName& name, const KeyMaterial& key, requests::Reader& reader) {
    Parts parts;
    const std::string bytes = key.file();
    const auto certificate = reader.ask(requests::ReadCertificate{bytes, name.address});
    for (const requests::PublicKey& each : certificate.value_or(requests::Certificate()).keys) {
        for (const auto& list : {std::vector{each.primary}, each.user_ids, each.subkeys}) {
            for (const requests::KeyPart& part : list) {
                parts[each.primary.name + part.name] = part.is_revoked;
            }
        }
    }
    return parts;
}

bool revokes_more(const Parts& one, const Parts& other) {
    return std::ranges::any_of(
        one, [&](const auto& part) { return part.second && other.contains(part.first) && !other.at(part.first); });
}

std::string without_case(const RecordName& name) {
    return name.selector.str() + ' ' + to_lower(name.address.str());
}

bool was_enrolled(const store::Slot& slot) {
    return slot.record && replacement_of(value_or_throw(Record::parse_own(slot.record->json))).was_enrolled;
}

// A record without metadata leaves the stored one's alone.
bool is_there_already(const PartialRecord& given, const Record& stored) {
    return (stored.key == given.key || KeyMaterial{stored.key.public_key} == given.key) &&
           given.version.value_or(0) <= stored.version &&
           given.verification_methods.value_or(stored.verification_methods) == stored.verification_methods;
}

std::optional<std::string> objection_to_version(const PartialRecord& given, std::int64_t version) {
    if (!given.version || *given.version > version) {
        return std::nullopt;
    }
    return fmt::format("its version {} is not above version {}, which is stored", *given.version, version);
}

// What only --replace overrules.
class Objections {
public:
    Objections(const EntryRules& rules, const Import& import) : rules_(rules), import_(import) {}

    // Where case is ignored, a key under one spelling takes the place of the others'.
    void prepare(const store::Transaction& transaction, const Stage::Batch& batch) {
        spellings_.clear();
        const bool has_any = transaction.spellings.has_any();
        std::map<std::string, std::string> names_by_id;
        for (const Staged& staged : batch) {
            if (const RecordName& name = staged.given.name; has_any || name.address != name.address.in_lower_case()) {
                names_by_id.emplace(transaction.spellings.id_of(name), without_case(name));
            }
        }
        Fields ids;
        std::ranges::transform(names_by_id, std::back_inserter(ids), [](const auto& each) { return each.first; });
        const std::int64_t last = rules_.keeps_verification ? import_.beginning().sequence : INT64_MAX;
        for (const store::Change& change : transaction.spellings.all(ids)) {
            const auto name = names_by_id.find(change.caseless_id);
            if (name == names_by_id.end()) {
                continue;
            }
            OtherSpellings& others = spellings_[name->second];
            if (change.sequence <= last && was_enrolled(change.slot)) {
                others.enrolled = change.name()->address.str();
            }
            if (change.sequence > others.newest) {
                others.newest = change.sequence;
                others.is_deleted = !change.slot.record;
            }
        }
    }

    std::optional<std::string> to(const Staged& staged, std::int64_t version, const std::optional<Record>& stored) {
        const std::string& address = staged.given.name.address.str();
        const auto [is_revoked_here, is_revoked_there] = revocations(staged, stored);
        const OtherSpellings others = other_spellings_of(staged.given.name);
        if (const auto owner = stored && replacement_of(*stored).was_enrolled ? address : others.enrolled) {
            return fmt::format("{} has enrolled a key under this selector{}", *owner,
                               is_revoked_here ? ", WHICH THIS COPY REVOKES" : "");
        }
        if (is_revoked_there) {
            return fmt::format("the stored key of {} has a revocation that this copy lacks", address);
        }
        // Its owner may have deleted this very key, for a reason.
        if ((!stored && version > 0) || others.is_deleted) {
            return fmt::format("the key of {} under this selector has been deleted", address);
        }
        return std::nullopt;
    }

private:
    struct OtherSpellings {
        // It is one whose owner has enrolled a key.
        std::optional<std::string> enrolled;
        // These two are about the one that changed last.
        std::int64_t newest = 0;
        bool is_deleted = false;
    };

    OtherSpellings other_spellings_of(const RecordName& name) const {
        const auto found = spellings_.empty() ? spellings_.end() : spellings_.find(without_case(name));
        return found != spellings_.end() ? found->second : OtherSpellings();
    }

    // Whether each of the two revokes more than the other. The check asks the reader, so that no writer waits for it.
    std::pair<bool, bool> revocations(const Staged& staged, const std::optional<Record>& stored) {
        if (!stored || !KeyNote::unpacked(staged.note).is_openpgp) {
            return {false, false};
        }
        if (!revocations_.contains(staged.turn)) {
            const Parts old_parts = parts_of(stored->name, stored->key, rules_.reader);
            const Parts new_parts = parts_of(stored->name, staged.given.key, rules_.reader);
            revocations_[staged.turn] = {revokes_more(new_parts, old_parts), revokes_more(old_parts, new_parts)};
        }
        return revocations_.at(staged.turn);
    }

    const EntryRules& rules_;
    const Import& import_;
    std::unordered_map<std::size_t, std::pair<bool, bool>> revocations_;
    // These are of the present batch, by the name without case.
    std::unordered_map<std::string, OtherSpellings> spellings_;
};

}  // namespace

void enter_keys(const EntryRules& rules, Import& import, Report& report) {
    Objections objections(rules, import);
    const auto judge = [&](const Staged& staged, const Current& current) -> Verdict {
        if (current.stored && is_there_already(staged.given, *current.stored)) {
            return Unchanged{};
        }
        if (rules.may_overrule) {
            return Enter{};
        }
        auto objection = current.is_from_input ? std::nullopt : objections.to(staged, current.version, current.stored);
        objection = objection ? objection : objection_to_version(staged.given, current.version);
        return objection ? Verdict(Refused{*objection + "; --replace overrules that"}) : Enter{};
    };
    const auto describe = [](const Staged& staged) {
        KeyNote note = KeyNote::unpacked(staged.note);
        return Imported{staged.given.name, std::move(note.fingerprints), std::move(note.revoked)};
    };
    Rules entering{.judge = judge,
                   .place_of = [](const Staged& staged) { return KeyNote::unpacked(staged.note).place; },
                   .selectors_per_address = rules.selectors_per_address,
                   .letter_case = rules.letter_case};
    if (rules.lists_keys) {
        entering.describe = describe;
    }
    if (!rules.may_overrule) {
        entering.narrow = RemovedKeyFilter(rules.reader);
    }
    if (!rules.may_overrule && rules.letter_case == LetterCase::ignored) {
        entering.prepare = std::bind_front(&Objections::prepare, &objections);
    }
    import.run(entering, report);
}

}  // namespace dka::importing

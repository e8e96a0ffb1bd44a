#include "dka/features/importing/entering.hpp"

#include <map>
#include <set>
#include <unordered_map>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "key_note.hpp"

namespace dka::importing {
namespace {

// Whether each key, user ID and subkey of an OpenPGP certificate is revoked.
using Parts = std::map<std::string, bool>;

Parts parts_of(const RecordName& name, const KeyMaterial& key, requests::Reader& reader) {
    Parts parts;
    const std::string bytes = base64_decode(key.public_key).value();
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

RecordName in_lower_case(const RecordName& name) {
    return name_from(to_lower(name.address.str()), name.selector.str());
}

bool has_capitals(const RecordName& name) {
    return name.address.str() != to_lower(name.address.str());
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

    // The first call reads every record, and each later one what has changed since.
    void prepare(const store::Records& records, const Stage::Batch& batch) {
        const std::int64_t last = rules_.keeps_verification ? import_.beginning().sequence : INT64_MAX;
        const auto visit = [&](const store::Change& change) {
            if (const auto name = change.name();
                name && has_capitals(*name) && change.sequence <= last && was_enrolled(change.slot)) {
                enrolled_with_capitals_[without_case(*name)] = name->address.str();
            }
            position_ = change.sequence;
        };
        records.for_each(visit, position_);
        Fields ids;
        Fields names;
        for (const Staged& staged : batch) {
            if (has_capitals(staged.given.name)) {
                ids.push_back(records.id_of(in_lower_case(staged.given.name)));
                names.push_back(without_case(staged.given.name));
            }
        }
        enrolled_in_lower_case_.clear();
        const std::vector<store::NameStatus> statuses = records.statuses(ids);
        for (std::size_t index = 0; index < statuses.size(); ++index) {
            if (statuses[index].sequence <= last && was_enrolled(statuses[index].slot)) {
                enrolled_in_lower_case_.insert(names[index]);
            }
        }
    }

    std::optional<std::string> to(const Staged& staged, std::int64_t version, const std::optional<Record>& stored) {
        const std::string& address = staged.given.name.address.str();
        const auto [is_revoked_here, is_revoked_there] = revocations(staged, stored);
        if (const auto owner = owner_of(staged.given.name, stored)) {
            return fmt::format("{} has enrolled a key under this selector{}", *owner,
                               is_revoked_here ? ", WHICH THIS COPY REVOKES" : "");
        }
        if (is_revoked_there) {
            return fmt::format("the stored key of {} has a revocation that this copy lacks", address);
        }
        // Its owner may have deleted this very key, for a reason.
        if (!stored && version > 0) {
            return fmt::format("the key of {} under this selector has been deleted", address);
        }
        return std::nullopt;
    }

private:
    // WKD and DNS pay no heed to case, so one spelling can stand in for another.
    std::optional<std::string> owner_of(const RecordName& name, const std::optional<Record>& stored) const {
        if (stored && replacement_of(*stored).was_enrolled) {
            return name.address.str();
        }
        const std::string key = without_case(name);
        if (enrolled_in_lower_case_.contains(key)) {
            return to_lower(name.address.str());
        }
        const auto found = enrolled_with_capitals_.find(key);
        return found != enrolled_with_capitals_.end() ? std::optional(found->second) : std::nullopt;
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
    std::int64_t position_ = INT64_MIN;
    std::unordered_map<std::size_t, std::pair<bool, bool>> revocations_;
    // No id leads to these spellings, so all of the store's are remembered. The others are looked up for each batch.
    std::unordered_map<std::string, std::string> enrolled_with_capitals_;
    std::set<std::string> enrolled_in_lower_case_;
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
                   .selectors_per_address = rules.selectors_per_address};
    if (rules.lists_keys) {
        entering.describe = describe;
    }
    if (!rules.may_overrule) {
        entering.prepare = std::bind_front(&Objections::prepare, &objections);
    }
    import.run(entering, report);
}

}  // namespace dka::importing

#include <map>

#include "dka/base/base/encoding.hpp"
#include "dka/base/base/text.hpp"
#include "dka/features/importing/key_files.hpp"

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

std::string without_case(const RecordName& name) {
    return name.selector.str() + ' ' + to_lower(name.address.str());
}

// What only --replace overrules.
class Objections {
public:
    Objections(const std::vector<FoundKey>& keys, requests::Reader& reader) : reader_(reader) {
        for (const FoundKey& key : keys) {
            enrolled_[without_case(key.name)];
        }
    }

    // The first call reads every record, and each later one what has changed since.
    void follow(const store::Records& records) {
        const auto visit = [&](const store::Change& change) {
            const auto name = change.name();
            const auto found = name ? enrolled_.find(without_case(*name)) : enrolled_.end();
            if (found != enrolled_.end() &&
                replacement_of(value_or_throw(Record::parse_own(change.slot.record->json))).was_enrolled) {
                found->second = name->address.str();
            }
            position_ = change.sequence;
        };
        records.for_each(visit, position_);
    }

    std::optional<std::string> to(const FoundKey& found, std::int64_t version, const std::optional<Record>& stored) {
        const std::string& address = found.name.address.str();
        const auto [is_revoked_here, is_revoked_there] = revocations(found, stored);
        // WKD and DNS pay no heed to case, so one spelling can stand in for another.
        if (const std::string& owner = enrolled_.at(without_case(found.name)); !owner.empty()) {
            return fmt::format("{} has enrolled a key under this selector{}", owner,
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
    // Whether each of the two revokes more than the other. The check asks the reader, so that no writer waits for it.
    std::pair<bool, bool> revocations(const FoundKey& found, const std::optional<Record>& stored) {
        if (!stored || found.identity.keys.empty() || !found.identity.keys.front().kind.starts_with("OpenPGP")) {
            return {false, false};
        }
        if (!revocations_.contains(&found)) {
            const Parts old_parts = parts_of(found.name, stored->key, reader_);
            const Parts new_parts = parts_of(found.name, found.key, reader_);
            revocations_[&found] = {revokes_more(new_parts, old_parts), revokes_more(old_parts, new_parts)};
        }
        return revocations_.at(&found);
    }

    requests::Reader& reader_;
    std::int64_t position_ = INT64_MIN;
    std::map<const FoundKey*, std::pair<bool, bool>> revocations_;
    // The spelling that has enrolled a key, if any has.
    std::map<std::string, std::string> enrolled_;
};

}  // namespace

void enter_keys(const std::vector<FoundKey>& keys, const EntryRules& rules, Import& import, Report& report) {
    for (std::size_t index = 0; index < keys.size(); ++index) {
        import.stage().add(import.ready({keys[index].name, keys[index].key}), index);
    }
    Objections objections(keys, rules.reader);
    const auto judge = [&](const Staged& staged, const std::optional<Record>& stored, std::int64_t version) -> Verdict {
        const FoundKey& found = keys[staged.number];
        if (stored && (stored->key == found.key || KeyMaterial{stored->key.public_key} == found.key)) {
            return Unchanged{};
        }
        const auto objection = rules.may_overrule ? std::nullopt : objections.to(found, version, stored);
        return objection ? Verdict(Refused{*objection + "; --replace overrules that"}) : Enter{};
    };
    Rules entering{.judge = judge,
                   .place_of = [&](std::size_t index) { return keys[index].place; },
                   .selectors_per_address = rules.selectors_per_address};
    if (!rules.may_overrule) {
        entering.prepare = std::bind_front(&Objections::follow, &objections);
    }
    const std::vector<bool> is_entered = import.run(entering, report);
    for (std::size_t index = 0; index < keys.size(); ++index) {
        if (is_entered[index]) {
            report.keys.push_back({keys[index].name, keys[index].identity, keys[index].revoked});
        }
    }
}

}  // namespace dka::importing

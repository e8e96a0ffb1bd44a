#include "dka/features/openpgp/index.hpp"

#include <map>

#include "dka/base/base/fields.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/keyfile/openpgp_names.hpp"
#include "stored_keys.hpp"

namespace dka::openpgp {
namespace {

// Each kind of entry, and what follows it in the handle.
constexpr std::string_view for_directory = "wkd";              // The hashed address
constexpr std::string_view for_key_server = "hkp";             // The same
constexpr std::string_view for_dns = "dns keys";               // The owner name
constexpr std::string_view for_dns_stand_in = "dns stand-in";  // That of the address in lower case
// Revision 1 wrote all of a record's keys as one. Such an entry serves until its record has been read again.
constexpr std::string_view for_dns_at_first = "dns";
// An empty entry of this kind, followed by the revision, says that a record need not be read again.
constexpr std::string_view for_revision = "revision";

// Each is a row, and a certificate may have thousands of subkeys.
constexpr std::size_t most_key_ids_of_a_record = 256;
constexpr std::int64_t most_claims_to_a_key_id = 100;

std::string_view kind_of_claim(bool is_proved) {
    return is_proved ? "proved key" : "claimed key";
}

std::string hashed(const Address& address) {
    return directory_hash(address.local_part()) + '@' + address.domain().str();
}

// For each key ID and kind of claim: the address, the size, and then each such key with its primary key.
std::map<std::pair<bool, std::string_view>, Fields> claims_of(const Certificate& certificate, const Address& address) {
    std::map<std::pair<bool, std::string_view>, Fields> claims;
    const Fields head{address.str(), std::to_string(certificate.whole().size())};
    const auto add = [&](const requests::KeyPart& part, const requests::PublicKey& key) {
        if (claims.size() < most_key_ids_of_a_record) {
            Fields& fields = claims.try_emplace({part.is_proved, key_id_of(part.name)}, head).first->second;
            fields.insert(fields.end(), {part.name, key.primary.name});
        }
    };
    for (const requests::PublicKey& key : certificate.keys) {
        add(key.primary, key);
    }
    for (const requests::PublicKey& key : certificate.keys) {
        std::ranges::for_each(key.subkeys.rbegin(), key.subkeys.rend(), [&](const auto& subkey) { add(subkey, key); });
    }
    return claims;
}

}  // namespace

Certificate preferring_version_4(Certificate certificate) {
    const auto is_later = [](const requests::PublicKey& key) { return key.facts.version > 4; };
    if (!std::ranges::all_of(certificate.keys, is_later)) {
        std::erase_if(certificate.keys, is_later);
    }
    return certificate;
}

std::string Index::position_note() const {
    return fmt::format("openpgp position of {}, revision {}", selector_.str(), index_revision);
}

std::string Index::handle(std::string_view kind, std::string_view name) const {
    return fmt::format("{} {} {}", kind, selector_.str(), name);
}

void Index::put(store::Transaction& transaction, const Address& address, std::string_view seal,
                const Certificate* certificate) const {
    std::vector<store::Derivative> entries;
    if (certificate != nullptr) {
        const std::string local_part(address.local_part());
        const Certificate by_address = preferring_version_4(*certificate);
        Fields minimal;
        std::ranges::transform(by_address.keys, std::back_inserter(minimal), &requests::PublicKey::minimal);
        entries = {{handle(for_directory, hashed(address)), pack({local_part, by_address.whole()})},
                   {handle(for_key_server, hashed(address)), pack({local_part, packed(*certificate)})},
                   {handle(for_dns, dns_name(address)), pack(minimal)},
                   {handle(for_revision, std::to_string(index_revision)), ""}};
        if (lower_case_dns_name(address) != dns_name(address)) {
            entries.push_back({handle(for_dns_stand_in, lower_case_dns_name(address)), pack(minimal)});
        }
        for (const auto& [name, fields] : claims_of(*certificate, address)) {
            entries.push_back({handle(kind_of_claim(name.first), name.second), pack(fields)});
        }
    }
    transaction.derivatives.put(transaction.records.id_of({address, selector_}), seal, entries);
}

bool Index::has(const store::Transaction& transaction, const Address& address) const {
    return transaction.derivatives.has(transaction.records.id_of({address, selector_}),
                                       handle(for_revision, std::to_string(index_revision)));
}

std::int64_t Index::position(const store::Transaction& transaction) const {
    return transaction.notes.number(position_note());
}

void Index::advance_to(store::Transaction& transaction, std::int64_t sequence) const {
    transaction.notes.put(position_note(), std::to_string(std::max(sequence, position(transaction))));
}

std::optional<Address> Index::address_in(const store::Change& change) const {
    // Most records are of other selectors, and this spares parsing them.
    if (!change.slot.record ||
        !contains(change.slot.record->json, fmt::format(R"("selector":"{}")", selector_.str()))) {
        return std::nullopt;
    }
    const RecordName name = RecordName::of_own(change.slot.record->json);
    return name.selector == selector_ ? std::optional(name.address) : std::nullopt;
}

std::string Index::served_for(const store::Transaction& transaction, const std::string& record_id) const {
    return letter_case_ == LetterCase::ignored ? transaction.spellings.newest_beside(record_id) : record_id;
}

// Each entry is a local part and what it holds.
std::optional<std::string> Index::find_spelling(const store::Transaction& transaction, const std::string& wanted,
                                                std::string_view local_part) const {
    const bool ignores_case = letter_case_ == LetterCase::ignored;
    for (const std::string& id : transaction.derivatives.records_with(wanted, ignores_case ? 1 : INT64_MAX)) {
        const auto entry = transaction.derivatives.find(served_for(transaction, id), wanted);
        if (!entry) {
            continue;
        }
        Fields fields = unpack(*entry);
        if (ignores_case || fields.at(0) == (local_part.empty() ? to_lower(fields.at(0)) : local_part)) {
            return std::move(fields.at(1));
        }
    }
    return std::nullopt;
}

std::optional<std::string> Index::find_for_directory(const store::Transaction& transaction, const Domain& domain,
                                                     std::string_view hash, std::string_view local_part) const {
    return find_spelling(transaction, handle(for_directory, fmt::format("{}@{}", hash, domain.str())), local_part);
}

Index::DnsKeys Index::find_for_dns(const store::Transaction& transaction, std::string_view owner_name) const {
    const store::Derivatives& derivatives = transaction.derivatives;
    Fields ids = derivatives.records_with(handle(for_dns, owner_name));
    std::ranges::move(derivatives.records_with(handle(for_dns_at_first, owner_name)), std::back_inserter(ids));
    DnsKeys found{.is_stand_in = ids.empty()};
    if (letter_case_ == LetterCase::ignored) {
        std::ranges::move(derivatives.records_with(handle(for_dns_stand_in, owner_name)), std::back_inserter(ids));
    }
    found.is_wanted = !ids.empty();
    // Addresses that differ in quoting or in Unicode's composition share an owner name, so several may be served.
    Fields served;
    for (const std::string& id : ids) {
        if (std::string newest = served_for(transaction, id); !is_among(newest, served)) {
            served.push_back(std::move(newest));
        }
    }
    for (const std::string& id : served) {
        const auto record = transaction.records.slot(id).record;
        const std::string own_name = record ? dns_name(RecordName::of_own(record->json).address) : "";
        if (auto whole = derivatives.find(id, handle(for_dns_at_first, own_name))) {
            found.keys.push_back(std::move(*whole));
        }
        std::ranges::move(unpack(derivatives.find(id, handle(for_dns, own_name)).value_or("")),
                          std::back_inserter(found.keys));
    }
    return found;
}

Certificate Index::find_by_address(const store::Transaction& transaction, const Address& address) const {
    return unpacked(
        find_spelling(transaction, handle(for_key_server, hashed(address)), address.local_part()).value_or(""));
}

std::vector<Index::Claim> Index::find_claims(const store::Transaction& transaction, std::string_view name,
                                             bool is_proved) const {
    std::vector<Claim> claims;
    const std::string wanted = handle(kind_of_claim(is_proved), key_id_of(name));
    for (const std::string& id : transaction.derivatives.records_with(wanted, most_claims_to_a_key_id)) {
        if (served_for(transaction, id) != id) {
            continue;
        }
        const std::string entry = transaction.derivatives.find(id, wanted).value();
        const Fields fields = unpack(entry);
        Claim claim{value_or_throw(Address::parse(fields.at(0))), parse_number(fields.at(1)).value()};
        for (std::size_t index = 2; index + 1 < fields.size(); index += 2) {
            if (name == fields[index] || name == key_id_of(fields[index])) {
                claim.primary_keys.push_back(fields[index + 1]);
            }
        }
        if (!claim.primary_keys.empty()) {
            claims.push_back(std::move(claim));
        }
    }
    return claims;
}

}  // namespace dka::openpgp

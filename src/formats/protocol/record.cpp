#include "dka/formats/protocol/record.hpp"

#include <functional>

#include "dka/base/base/json.hpp"
#include "dka/base/base/text.hpp"

namespace dka {
namespace {

// Every JSON reader holds integers up to here exactly.
constexpr std::uint64_t highest_version = (std::uint64_t{1} << 53) - 1;

Result<void> read_provenance(const std::vector<JsonMember>& members, PartialRecord& record) {
    if (const JsonMember* methods = find_member(members, "verification_methods")) {
        record.verification_methods = read_json_strings(methods->json);
        if (!record.verification_methods || record.verification_methods->size() > 32) {
            return fail("The verification_methods must be an array of at most 32 strings.");
        }
    }
    if (const JsonMember* version = find_member(members, "version")) {
        const auto number = parse_number(version->json);
        if (!number || *number == 0 || *number > highest_version) {
            return fail("The version must be a whole number from 1 to {}, without quotes.", highest_version);
        }
        record.version = static_cast<std::int64_t>(*number);
    }
    if (const JsonMember* updated = find_member(members, "updated_at")) {
        record.updated_at = parse_iso8601(updated->text.value_or(""));
        if (!record.updated_at) {
            return fail("The updated_at must be a time with its offset, such as 2026-03-31T22:31:20+00:00.");
        }
    }
    return {};
}

using KeyReader = std::function<Checked<KeyMaterial>(const std::vector<JsonMember>&, const KeyLimits&)>;

Checked<KeyMaterial> own_key_material(const std::vector<JsonMember>& members, const KeyLimits& /*limits*/) {
    const JsonMember* key = find_member(members, "public_key");
    const JsonMember* metadata = find_member(members, "metadata");
    if (key == nullptr || !key->text || metadata == nullptr) {
        return reject_with(Reason::payload_malformed, {"The JSON has no public_key or no metadata."});
    }
    return KeyMaterial{*key->text, std::string(metadata->json)};
}

Result<PartialRecord> read_record(std::vector<JsonMember> members, const KeyLimits& limits, const KeyReader& read_key) {
    // Servers written in PHP, the draft author's among them, turn an empty object into an empty array.
    std::erase_if(members, [](const JsonMember& member) { return member.name == "metadata" && member.json == "[]"; });
    const JsonMember* address_member = find_member(members, "email_address");
    if (address_member == nullptr || !address_member->text) {
        return fail("The JSON needs an email_address member that is a string.");
    }
    auto address = Address::parse(*address_member->text);
    if (!address) {
        return fail("The email_address is not valid: {}.", address.error());
    }
    auto selector = read_selector(members);
    if (!selector) {
        return fail("{}", selector.error().explanation);
    }
    auto key = read_key(members, limits);
    if (!key) {
        return fail("{}", key.error().explanation);
    }
    PartialRecord record{{std::move(*address), std::move(*selector)}, std::move(*key)};
    return read_provenance(members, record).map([&] { return std::move(record); });
}

Result<Record> read_whole_record(std::string_view json, const KeyReader& read_key) {
    auto members = read_members(json, {}, widest_key_limits);
    if (!members) {
        return fail("{}", members.error().explanation);
    }
    for (const std::string_view name : {"selector", "verification_methods", "metadata", "version", "updated_at"}) {
        if (find_member(*members, name) == nullptr) {
            return fail("The JSON has no {} member.", name);
        }
    }
    auto read = read_record(std::move(*members), widest_key_limits, read_key);
    if (!read) {
        return fail("{}", read.error());
    }
    return Record{std::move(read->name), std::move(read->key), std::move(*read->verification_methods), *read->version,
                  *read->updated_at};
}

}  // namespace

Result<PartialRecord> PartialRecord::parse(std::string_view json, const KeyLimits& limits, HazardTest hazard_in,
                                           const Selector& selector) {
    auto members = read_members(
        json, {"email_address", "selector", "public_key", "verification_methods", "metadata", "version", "updated_at"},
        limits);
    if (!members) {
        return fail("{}", members.error().explanation);
    }
    const bool has_selector = find_member(*members, "selector") != nullptr;
    auto record = read_record(std::move(*members), limits, [&](const auto& given, const KeyLimits& most) {
        return read_key_material(given, most, hazard_in);
    });
    if (record && !has_selector) {
        record->name.selector = selector;
    }
    // The count goes on from here, and must stay readable.
    if (record && std::cmp_greater(record->version.value_or(0), highest_version / 2)) {
        return fail("The version must be at most {}.", highest_version / 2);
    }
    return record;
}

// `to_json` puts the name first, and no string can hold a bare quote.
RecordName RecordName::of_own(std::string_view json) {
    const std::string head = std::string(json.substr(0, json.find(R"(,"public_key":")"))) + '}';
    const auto members = read_json_object(head, 1).value();
    return {value_or_throw(Address::parse(members.at(0).text.value())),
            value_or_throw(Selector::parse(members.at(1).text.value()))};
}

Result<Record> Record::parse(std::string_view json) {
    return read_whole_record(json, read_published_key);
}

Result<Record> Record::parse_own(std::string_view json) {
    return read_whole_record(json, own_key_material);
}

bool Record::is_vouched_for() const {
    return verification_methods.empty() || is_among(dkim_validation, verification_methods);
}

std::string Record::to_json() const {
    return JsonObject()
        .text("email_address", name.address.str())
        .text("selector", name.selector.str())
        .raw("public_key", '"' + key.public_key + '"')
        .texts("verification_methods", verification_methods)
        .raw("metadata", key.metadata)
        .number("version", version)
        .text("updated_at", format_iso8601(updated_at))
        .str();
}

}  // namespace dka

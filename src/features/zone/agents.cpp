#include "agents.hpp"

#include "dka/base/base/log.hpp"
#include "dka/base/base/text.hpp"
#include "dka/formats/apertoid/keys.hpp"

namespace dka::zone {
namespace {

constexpr std::chrono::days key_lifetime(90);

// The metadata is the registrant's, so nothing of it reaches the zone but 64 bytes that have been checked.
std::string proof_in(const Record& record, std::string_view new_key, std::string_view old_key,
                     const std::string& name) {
    const auto members = read_json_object(record.key.metadata, widest_key_limits.metadata_depth);
    const JsonMember* member = members ? find_member(*members, "prev") : nullptr;
    if (member == nullptr) {
        return "";
    }
    const std::string written = member->text.value_or("");
    std::string_view base64 = written;
    take_prefix(base64, "sig:");
    const auto signature = apertoid::decode_exactly(base64, apertoid::signature_size);
    if (signature && apertoid::proves_rotation(old_key, new_key, *signature)) {
        return *signature;
    }
    log::warning("{} is published without prev: that is not a signature by the key published before", name);
    return "";
}

}  // namespace

std::optional<apertoid::Declaration> declare(const Agent& agent, const store::Records& records,
                                             const std::optional<apertoid::Declaration>& last) {
    if (!agent.key) {
        return agent.declaration;
    }
    const store::Slot slot = records.slot(*agent.key);
    if (!slot.record) {
        return slot.version > 0 || slot.is_forged ? std::optional(apertoid::Declaration{.is_revoked = true})
                                                  : std::nullopt;
    }
    const std::string name = apertoid::agent_name(agent.domain, agent.selector);
    const Record record = value_or_throw(Record::parse_own(slot.record->json));
    const auto key = apertoid::ed25519_key_in(record.key.file());
    if (!key) {
        if (!last || !last->is_revoked) {
            log::warning("{} is published as revoked: the key of {} is not Ed25519", name, record.name.address.str());
        }
        return apertoid::Declaration{.is_revoked = true};
    }
    apertoid::Declaration declaration = agent.declaration;
    declaration.key = *key;
    declaration.expires_at = record.updated_at + key_lifetime;
    declaration.previous_signature =
        last && last->key == *key ? last->previous_signature : proof_in(record, *key, last ? last->key : "", name);
    return declaration;
}

}  // namespace dka::zone
